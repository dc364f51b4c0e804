// The alerts, events and jobs that concern what is drawn.
import type { Api, Table } from './api.js';
import type { Period } from './range.js';

/** Each is also the name of a colour in the style sheet. Later ones are painted over earlier ones. */
export const REGION_KINDS = ['job', 'event', 'warning', 'danger'] as const;

export interface Region extends Period {
  readonly kind: (typeof REGION_KINDS)[number];
  readonly name: string;
  /** What the legend says after the name. */
  readonly detail: string;
  /** Whether it is still going on. */
  readonly isOpen: boolean;
}

/** A row of an annotation target, by column. */
type Row = (column: string) => string;

interface Source {
  /** A target that lacks only the path. */
  readonly prefix: string;
  readonly describe: (row: Row) => Omit<Region, keyof Period>;
}

const SOURCES: readonly Source[] = [
  {
    prefix: '@alerts path=',
    describe: (row) => ({
      kind: severityOf(row('level')),
      name: row('rule'),
      detail: `(${row('level')}) on ${row('path')}`,
      isOpen: row('state') === 'firing',
    }),
  },
  {
    prefix: '@events affects=',
    describe: (row) => ({
      kind: 'event',
      name: unescapeHtml(row('title')),
      detail: [unescapeHtml(row('text')), row('path') && `on ${row('path')}`].join(' ').trim(),
      isOpen: false,
    }),
  },
  {
    prefix: '@jobs path=',
    describe: (row) => ({
      kind: 'job',
      name: unescapeHtml(row('title')),
      detail: `(${row('state')}) of ${row('user') || '?'} on ${row('hosts') || row('path')}`,
      isOpen: row('state') === 'running',
    }),
  },
];

const CHARACTERS = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };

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
  const paths = (await api.paths(drawn, signal)).map(({ path }) =>
    path.replace(/\\.|=/g, (text) => (text === '=' ? '\\=' : text)),
  );
  const targets = paths.flatMap((path) => SOURCES.map(({ prefix }) => prefix + path));
  const tables = (await api.query({ targets, period }, signal)) as Table[];
  const byId = new Map<string, Region>();
  for (const [index, { columns, rows }] of tables.entries()) {
    const { describe } = SOURCES[index % SOURCES.length]!;
    for (const cells of rows as (string | number | null)[][]) {
      const row: Row = (name) =>
        String(cells[columns.findIndex(({ text }) => text === name)] ?? '');
      // This row only says that the list is cut.
      if (row('id') === 'ringtree-truncated') continue;
      const times = { fromMs: Number(row('time')), toMs: Number(row('timeEnd')) };
      byId.set(row('id'), { ...times, ...describe(row) });
    }
  }
  return [...byId.values()].sort((a, b) => b.fromMs - a.fromMs);
}

/** Titles and texts are escaped for Grafana, whereas this page shows them as plain text. */
function unescapeHtml(html: string): string {
  return html.replace(
    /&(amp|lt|gt|quot|#39);/g,
    (_, name: keyof typeof CHARACTERS) => CHARACTERS[name],
  );
}
