// How a series' finest samples are read from outside the store, from the disk tier and the ring
// alike. The ring can move on during a pause, so a read keeps its place by time.
import {
  copyRun,
  indexOfTime,
  RUN_LENGTH,
  sliceRun,
  type RangeMs,
  type SampleRun,
} from '../base/columns.js';
import type { Work } from '../base/work.js';
import {
  diskUntilMs,
  divide,
  retainedFromMs,
  ringStartMs,
  shownExtent,
} from './disk/boundaries.js';
import type { TakeSamples } from './disk/tier.js';
import type { Series } from './series.js';

/** The most samples that can be asked for on each side of a range. */
export const MAX_NEIGHBOURS = 65;

const TIMES = new Float64Array(RUN_LENGTH + 2 * MAX_NEIGHBOURS);
const VALUES = new Float64Array(TIMES.length);
/** Arrays of the same size that no read from disk is using. */
let spare: SampleRun | undefined;

/**
 * The first samples of a range, from index `from` up to `to`, between their neighbours. The arrays are
 * borrowed, and may be changed: use them before the next read, and before any pause.
 */
export interface SampleWindow extends SampleRun {
  readonly from: number;
  readonly to: number;
}

const NO_SAMPLES: SampleWindow = {
  timesMs: new Float64Array(),
  values: new Float64Array(),
  from: 0,
  to: 0,
};

/** Reads up to `RUN_LENGTH` raw samples of a range, and so many before and after those. */
export function* readWindow(
  series: Series,
  range: RangeMs,
  before: number,
  after: number,
): Work<SampleWindow> {
  if (!needsDisk(series, range.fromMs, before)) return ringWindow(series, range, before, after);
  const runs = yield* readBefore(series, range.fromMs, before);
  // Other reads use the shared arrays during a pause.
  const own = spare ?? {
    timesMs: new Float64Array(TIMES.length),
    values: new Float64Array(TIMES.length),
  };
  spare = undefined;
  let length = 0;
  const add = ({ timesMs, values }: SampleRun): void => {
    own.timesMs.set(timesMs, length);
    own.values.set(values, length);
    length += values.length;
  };
  runs.forEach(add);
  const from = length;
  let [inside, later] = [0, 0];
  if (after > 0 || range.fromMs < range.toMs) {
    const rest = {
      fromMs: Math.max(range.fromMs, finestFromMs(series)),
      toMs: after > 0 ? Infinity : range.toMs,
    };
    yield* scanSamples(series, rest, (run) => {
      const count = Math.min(indexOfTime(run.timesMs, range.toMs), RUN_LENGTH - inside);
      const following = Math.min(run.timesMs.length - count, after - later);
      add(sliceRun(run, 0, count + following));
      [inside, later] = [inside + count, later + following];
      return later < after || (after === 0 && inside < RUN_LENGTH);
    });
  }
  spare = own;
  return { ...sliceRun(own, 0, length), from, to: from + inside };
}

/** As `readWindow`, with the ring's samples alone, even those that are only a conversion. */
export function ringWindow(
  series: Series,
  range: RangeMs,
  before: number,
  after: number,
): SampleWindow {
  const { layout } = series;
  if (!layout.isRaw || series.isDropped) return NO_SAMPLES;
  const { samples } = layout;
  const first = samples.indexOf(series, range.fromMs);
  const end = range.toMs > range.fromMs ? samples.indexOf(series, range.toMs) : first;
  const count = Math.min(end - first, RUN_LENGTH);
  const from = Math.min(first, before);
  const length = from + Math.min(count + after, samples.count(series) - first);
  samples.copy(series, first - from, length, TIMES, VALUES);
  return {
    timesMs: TIMES.subarray(0, length),
    values: VALUES.subarray(0, length),
    from,
    to: from + count,
  };
}

/** No raw sample that a query shows is earlier than this, and none is later than `newestSampleMs`. */
export function finestFromMs(series: Series): number {
  const extent = shownExtent(series);
  if (extent) return divide(series, extent).finestFromMs;
  return series.isDropped ? Infinity : ringStartMs(series);
}

/** See `finestFromMs`. It is -Infinity for a series without raw samples. */
export function newestSampleMs(series: Series): number {
  const { layout } = series;
  if (!layout.isRaw || series.isDropped) return -Infinity;
  return Math.max(layout.samples.newestMs(series), diskUntilMs(series) - 1);
}

/**
 * The next samples of a range that the series has at full resolution, also where a query would show
 * summaries. A finest cell is a sample at its start. The arrays are the caller's, and empty at the end.
 */
export function* readStored(series: Series, { fromMs, toMs }: RangeMs): Work<SampleRun> {
  const keptFromMs = shownExtent(series)
    ? Math.min(retainedFromMs(series), ringStartMs(series))
    : fromMs;
  const runs: SampleRun[] = [];
  yield* scanSamples(series, { fromMs: Math.max(fromMs, keptFromMs), toMs }, (run) => {
    runs.push(copyRun(run));
    return countIn(runs) < RUN_LENGTH;
  });
  const [timesMs, values] = [new Float64Array(countIn(runs)), new Float64Array(countIn(runs))];
  let at = 0;
  for (const run of runs) {
    timesMs.set(run.timesMs, at);
    values.set(run.values, at);
    at += run.values.length;
  }
  return { timesMs, values };
}

/** Whether the ring lacks any sample from so many before a time on. */
function needsDisk(series: Series, timeMs: number, before: number): boolean {
  const { layout } = series;
  if (series.extent === undefined || !layout.isRaw) return false;
  const untilMs = diskUntilMs(series);
  if (untilMs === -Infinity) return false;
  const { samples } = layout;
  const index = samples.indexOf(series, timeMs) - before;
  if (timeMs >= untilMs && index >= 0 && (before === 0 || samples.timeAt(series, index) >= untilMs))
    return false;
  return finestFromMs(series) < untilMs || ringStartMs(series) < untilMs;
}

/** The last samples before a time, in runs. */
function* readBefore(series: Series, timeMs: number, count: number): Work<SampleRun[]> {
  let runs: SampleRun[] = [];
  const oldestMs = finestFromMs(series);
  for (let toMs = timeMs; countIn(runs) < count && toMs > oldestMs;) {
    const [extent, untilMs] = [shownExtent(series), diskUntilMs(series)];
    if (extent === undefined) break;
    let fromMs: number;
    if (toMs > untilMs) {
      const { timesMs } = ringWindow(series, { fromMs: toMs, toMs }, count, 0);
      fromMs = timesMs.length < count ? untilMs : Math.max(timesMs[0]!, untilMs);
    } else {
      fromMs = yield* extent.tier.findLastChunk(series, { fromMs: oldestMs, toMs });
    }
    const found: SampleRun[] = [];
    yield* scanSamples(
      series,
      { fromMs: Math.max(fromMs, oldestMs), toMs },
      (run) =>
        found.push(
          copyRun(sliceRun(run, Math.max(run.values.length - count, 0), run.values.length)),
        ) > 0,
    );
    [runs, toMs] = [[...found, ...runs], fromMs];
  }
  let extra = countIn(runs) - count;
  return runs.map((run) => {
    const skipped = Math.min(Math.max(extra, 0), run.values.length);
    extra -= skipped;
    return sliceRun(run, skipped, run.values.length);
  });
}

function* scanSamples(series: Series, { fromMs, toMs }: RangeMs, take: TakeSamples): Work {
  while (fromMs < toMs && !series.isDropped) {
    const untilMs = Math.min(diskUntilMs(series), toMs);
    if (fromMs < untilMs) {
      if (!(yield* series.extent!.tier.scanSamples(series, { fromMs, toMs: untilMs }, take)))
        return;
      fromMs = untilMs;
    } else {
      const { run, nextMs } = copyFromRing(series, { fromMs, toMs });
      if (run.values.length > 0 && !take(run)) return;
      fromMs = nextMs;
      yield;
    }
  }
}

function copyFromRing(series: Series, range: RangeMs): { run: SampleRun; nextMs: number } {
  const { layout } = series;
  if (layout.isRaw) {
    const run = ringWindow(series, range, 0, 0);
    return { run, nextMs: run.values.length < RUN_LENGTH ? Infinity : run.timesMs.at(-1)! + 1 };
  }
  const ring = layout.finest;
  const stepMs = ring.stepSec * 1000;
  const first = Math.max(Math.ceil(range.fromMs / stepMs), ring.firstHeld(series));
  const last = Math.min(Math.ceil(range.toMs / stepMs) - 1, ring.lastHeld(series));
  const length = Math.min(last - first + 1, RUN_LENGTH);
  if (length <= 0) return { run: NO_SAMPLES, nextMs: Infinity };
  const cells = ring.read(series, first, length).columns.values;
  let count = 0;
  for (let cell = 0; cell < length; cell++) {
    if (Number.isNaN(cells[cell])) continue;
    TIMES[count] = (first + cell) * stepMs;
    VALUES[count++] = cells[cell]!;
  }
  return {
    run: sliceRun({ timesMs: TIMES, values: VALUES }, 0, count),
    nextMs: (first + length) * stepMs,
  };
}

function countIn(runs: readonly SampleRun[]): number {
  return runs.reduce((count, { values }) => count + values.length, 0);
}
