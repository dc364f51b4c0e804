// What the page shows. The URL is its only copy, so a link, a reload and "back" all just work.
import { parseRange, DEFAULT_RANGE, type Range } from './range.js';

const AGGREGATES = ['avg', 'min', 'max', 'sum', 'first', 'last'];
/** The empty one is the metric's own. */
const ROLLUPS = ['', 'sum', 'avg'];

export interface State {
  readonly targets: readonly string[];
  readonly range: Range;
  readonly aggregate: string;
  readonly rollup: string;
  readonly isLive: boolean;
  readonly search: string;
}

export type Change = (changes: Partial<State>) => void;

export function parseState(query: string): State {
  const given = new URLSearchParams(query);
  const choice = (key: string, choices: readonly string[]): string =>
    choices.find((one) => one === given.get(key)) ?? choices[0]!;
  return {
    targets: [...new Set(given.getAll('target').filter((target) => target.trim()))],
    range: parseRange(given.get('from'), given.get('to')),
    aggregate: choice('aggregate', AGGREGATES),
    rollup: choice('rollup', ROLLUPS),
    isLive: given.get('live') !== 'off',
    search: given.get('search') ?? '',
  };
}

/** A URL relative to the page, without what is at its default. */
export function urlOf({ targets, range, aggregate, rollup, isLive, search }: State): string {
  const query = new URLSearchParams(targets.map((target) => ['target', target]));
  if (typeof range !== 'string') {
    query.set('from', String(range.fromMs));
    query.set('to', String(range.toMs));
  } else if (range !== DEFAULT_RANGE) {
    query.set('from', `now-${range}`);
  }
  if (aggregate !== AGGREGATES[0]) query.set('aggregate', aggregate);
  if (rollup) query.set('rollup', rollup);
  if (!isLive) query.set('live', 'off');
  if (search) query.set('search', search);
  return query.size > 0 ? `./?${query.toString()}` : './';
}

/** What Grafana's JSON plugin needs beside a target to draw the same. */
export function payloadOf({ aggregate, rollup }: State): Record<string, string> {
  return { ...(aggregate !== AGGREGATES[0] && { aggregate }), ...(rollup && { rollup }) };
}

export function currentState(): State {
  return parseState(location.search);
}

/** Typing a search is no step in the history; any other change is one. */
export function saveState(changes: Partial<State>): void {
  const url = urlOf({ ...currentState(), ...changes });
  if (url === urlOf(currentState())) return;
  if ('search' in changes) history.replaceState(null, '', url);
  else history.pushState(null, '', url);
}
