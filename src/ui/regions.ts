// The times at which alerts fired on what is drawn.
import type { Api, Table } from './api.js';
import type { Period } from './range.js';

export interface Region extends Period {
  readonly rule: string;
  readonly path: string;
  readonly level: string;
  readonly isFiring: boolean;
}

/** A level is any text. These are the usual words for the worst. */
export function severityOf(level: string): 'danger' | 'warning' {
  return /^(danger|critical|error|fatal)$/i.test(level) ? 'danger' : 'warning';
}

/** The newest first. */
export async function fetchRegions(
  api: Api,
  drawn: readonly string[],
  period: Period,
  signal: AbortSignal,
): Promise<Region[]> {
  // Unescaped, the `b=` in a name such as `a b=c` would begin the next filter.
  const targets = (await api.paths(drawn, signal)).map(
    ({ path }) => `@alerts path=${path.replace(/\\.|=/g, (text) => (text === '=' ? '\\=' : text))}`,
  );
  const byId = new Map<unknown, Region>();
  for (const { columns, rows } of (await api.query({ targets, period }, signal)) as Table[]) {
    for (const row of rows) {
      const cells = new Map(columns.map(({ text }, index) => [text, row[index]]));
      // The row that says a list is cut has no rule.
      if (cells.get('rule') === null) continue;
      byId.set(cells.get('id'), {
        fromMs: Number(cells.get('time')),
        toMs: Number(cells.get('timeEnd')),
        rule: String(cells.get('rule')),
        path: String(cells.get('path')),
        level: String(cells.get('level')),
        isFiring: cells.get('state') === 'firing',
      });
    }
  }
  return [...byId.values()].sort((a, b) => b.fromMs - a.fromMs);
}
