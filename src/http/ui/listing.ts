// One level of the tree, as a person browses it.
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { parsePath } from '../../paths/path.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import type { Match } from '../../store/tree/match.js';

export interface Entry {
  readonly kind: Match['kind'];
  readonly name: string;
  /** Printed, so that it reads back as a target. */
  readonly path: string;
  /** A series' unit. */
  readonly unit?: string;
  /** How many levels a level has, or how many series lie beneath a roll-up. */
  readonly count?: number;
}

/** The first entries of one kind, in natural order. */
export interface Part {
  readonly total: number;
  readonly entries: Entry[];
}

export type Listing = Record<'series' | 'rollUps' | 'levels', Part>;

/** The empty path is the root. A level that is not there has nothing in it. */
export function* listLevel({ root }: Store, path: string, limit: number): Work<Listing> {
  const level = path === '' ? root : root.descend(parsePath(path));

  function* list(kind: Match['kind']): Work<Part> {
    if (!level) return { total: 0, entries: [] };
    const names = yield* sortNatural(namesIn(level, kind));
    const entries: Entry[] = [];
    for (const name of names.slice(0, limit)) {
      entries.push(entryOf({ level, name, kind }));
      yield;
    }
    return { total: names.length, entries };
  }

  return {
    series: yield* list('series'),
    rollUps: yield* list('roll-up'),
    levels: yield* list('level'),
  };
}

/** In no set order. A level's own series hides the roll-up of the same name. */
export function namesIn(level: Level, kind: Match['kind']): string[] {
  if (kind === 'level') return [...level.children.keys()];
  if (kind === 'series') return [...level.series.keys()];
  return [...level.metricsBeneath.keys()].filter((metric) => !level.series.has(metric));
}

export function entryOf({ level, name, kind }: Match): Entry {
  const entry = { kind, name, path: level.pathTo(name) };
  if (kind === 'series') return { ...entry, unit: level.seriesNamed(name)?.unit };
  if (kind === 'roll-up') return { ...entry, count: level.metricsBeneath.get(name) };
  return { ...entry, count: level.children.get(name)?.children.size };
}
