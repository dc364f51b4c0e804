const DAY = 86_400;

/** Graphite knows a unit by its start. `m` and `M` are how Grafana spells minutes and months. */
const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^s/i, 1],
  [/^m$|^[mM][iI][nN]/, 60],
  [/^h/i, 3600],
  [/^d/i, DAY],
  [/^w/i, 7 * DAY],
  [/^M$|^[mM][oO][nN]/, 30 * DAY],
  [/^y/i, 365 * DAY],
];

/** Longer than all time that can be stored, and short enough for exact sums. */
export const MAX_INTERVAL_SEC = 1e13;

/** Reads Graphite's `5min`, `-1d` or `1h30min` as seconds with their sign, or else NaN. */
export function parseInterval(text: string): number {
  const [, sign, terms] = /^([+-]?)((?:\d+[a-z]+)+)$/i.exec(text.replace(/\s/g, '')) ?? [];
  if (terms === undefined) return NaN;
  let seconds = 0;
  for (const [, count, unit] of terms.matchAll(/(\d+)(\D+)/g)) {
    seconds += Number(count) * (UNITS.find(([start]) => start.test(unit!))?.[1] ?? NaN);
  }
  if (seconds > MAX_INTERVAL_SEC) return NaN;
  return sign === '-' ? -seconds : seconds;
}
