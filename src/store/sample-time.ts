/** Far enough back for any recording, and near enough for exact arithmetic in milliseconds. */
export const MIN_TIME_SEC = -1e12;

/** A little more than the error of a time that was parsed, divided into seconds and multiplied. */
const RELATIVE_ERROR = 3e-16;

/**
 * Cuts a time to whole milliseconds. A double can lie just below the millisecond that it stands for
 * (1.001 × 1000 is 1000.9999999999999), so a time that close to the next one counts as that.
 */
export function toWholeMs(timeSec: number): number {
  const timeMs = timeSec * 1000;
  return Math.floor(timeMs + Math.min(Math.abs(timeMs) * RELATIVE_ERROR, 0.25));
}

export function toWholeSec(timeMs: number): number {
  return Math.floor(timeMs / 1000);
}
