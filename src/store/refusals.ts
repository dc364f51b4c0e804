// What the sender of a sample is told when the store cannot take it.
import type { Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';
import { retainedFromMs } from './disk/boundaries.js';
import { MIN_TIME_SEC } from './sample-time.js';
import type { Series } from './series.js';
import type { Storage } from './storage-types.js';

export function tooFarAhead(limits: Limits, timeSec: number, nowMs: number): Refusal {
  const problem =
    `the timestamp is ${Math.ceil(timeSec - nowMs / 1000)} s ahead of the clock; ` +
    "check the sender's clock and precision";
  return Refusal.overLimit(limits, 'future', problem);
}

export function tooLongAgo(timeSec: number): Refusal {
  return new Refusal('too-old', `the time ${timeSec} s is too long ago; check the precision`);
}

export function tooOld(series: Series, timeSec: number): Refusal {
  const { layout, scheme, extent, newestSec } = series;
  if (timeSec < MIN_TIME_SEC && (layout.isRaw || scheme.diskSec > 0)) return tooLongAgo(timeSec);
  if (scheme.diskSec > 0) {
    const keptSec = retainedFromMs(series) / 1000;
    const problem =
      timeSec < keptSec || extent === undefined
        ? `is older than retention-on-disk, which for this series now starts at ${keptSec} s`
        : `is before ${extent.summarizedToMs / 1000} s, up to which the series has only summaries`;
    return new Refusal('too-old', `the time ${timeSec} s ${problem}`);
  }
  const startSec = Math.min(layout.reach(newestSec), series.heldFromSec);
  const message =
    `the time ${timeSec} s is older than the series' longest layer, ` +
    `which now starts at ${startSec} s`;
  return new Refusal('too-old', message);
}

export function outOfRange(storage: Storage, value: number): Refusal {
  const subject = storage.holds(value) ? `the sum after adding ${value}` : `the value ${value}`;
  const range = `${storage.round(storage.min)} to ${storage.round(storage.max)}`;
  const message = `${subject} is outside the range of the storage type ${storage.type}, ${range}`;
  return new Refusal('out-of-range', message);
}
