// Copies one series' samples into another, and then drops it. Each sample replaces one with the same
// time, so copying twice changes nothing.
import type { SampleRun } from '../../base/columns.js';
import { quote, RingtreeError } from '../../base/errors.js';
import { floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { cellTimeOf } from '../cell-writes.js';
import { decimalOf } from '../conversion/decimals.js';
import { historyUntilMs, retainedFromMs } from '../disk/boundaries.js';
import { rowOfTick } from '../phase.js';
import type { Series } from '../series.js';
import type { Store } from '../store.js';
import { forEachRun, summarySpans } from './stored.js';

const ALL_MS = { fromMs: -Infinity, toMs: Infinity };
/** How often the copy goes back for samples that have arrived meanwhile. */
const MAX_PASSES = 10;

/** Throws unless the target can hold all of the source's data. Returns how many samples that is. */
export function* checkMerge(store: Store, source: Series, target: Series): Work<number> {
  const refuse = (problem: string): Error => mergeError(source, target, problem);
  if (hasHiddenData(store, source)) {
    throw refuse('it has data that its settings or the clock hide for now');
  }
  const summarizedSec = summarySpans(source).at(-1)?.endSec;
  if (summarizedSec !== undefined) {
    throw refuse(`it has only summaries before ${summarizedSec} s, so delete that time first`);
  }
  const earliestMs = takenFromMs(target, Math.max(source.newestSec, target.newestSec));
  let [lastPlace, room] = [NaN, roomOf(target)];
  return yield* forEachRun(source, ALL_MS, function* ({ timesMs, values }) {
    if (timesMs[0]! < earliestMs) {
      throw refuse(`that takes no samples before ${earliestMs / 1000} s, so delete those first`);
    }
    for (const [at, timeMs] of timesMs.entries()) {
      const value = valueFor(source, target, values[at]!);
      if (!holdsExactly(target, value)) {
        throw refuse(`the storage type ${target.layout.storage.type} cannot hold ${value}`);
      }
      const place = placeOf(target, timeFor(source, target, timeMs));
      if (place === lastPlace) throw refuse(sharedCellAt(timeMs));
      lastPlace = place;
      if (room < Infinity && !hasSampleAt(target, timeMs) && --room < 0) {
        throw refuse('its raw layer has no room for the samples of both');
      }
    }
    yield;
  });
}

/** Returns how many samples were copied. The source stays whole if this throws. */
export function* mergeInto(store: Store, source: Series, target: Series): Work<number> {
  let [count, lastMs, lastPlace, fromMs] = [0, -Infinity, NaN, -Infinity];
  function* copy({ timesMs, values }: SampleRun): Work {
    for (const [at, timeMs] of timesMs.entries()) {
      if (target.isDropped) return;
      const [timeSec, value] = [
        timeFor(source, target, timeMs),
        valueFor(source, target, values[at]!),
      ];
      const refusal = store.write(target, timeSec, value, 'last', store.clock());
      if (refusal) throw mergeError(source, target, `${refusal.message}; it is kept`);
      if (timeMs > lastMs) {
        // The check cannot foresee the cells of a phase that the copy itself starts.
        const place = placeOf(target, timeSec);
        if (place === lastPlace)
          throw mergeError(source, target, `${sharedCellAt(timeMs)}; it is kept`);
        [count, lastMs, lastPlace] = [count + 1, timeMs, place];
      }
      if (at % 256 === 0) yield store.sealer?.tier.backlog;
    }
  }

  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const [writeCount, revision] = [source.writeCount, source.extent?.revisionBefore(Infinity)];
    yield* forEachRun(source, { fromMs, toMs: Infinity }, copy);
    if (source.isDropped || target.isDropped) break;
    if (source.writeCount === writeCount) {
      store.drop(source);
      return count;
    }
    const isOnlyAppended =
      revision !== undefined && revision === source.extent?.revisionBefore(Infinity);
    fromMs = isOnlyAppended ? lastMs : -Infinity;
  }
  throw mergeError(source, target, 'one of them keeps changing; stop its sender, and try again');
}

function hasHiddenData({ custodian }: Store, series: Series): boolean {
  const { extent, scheme } = series;
  if (custodian?.hasHiddenData(series)) return true;
  if (extent === undefined || extent.tier.keptSecOf(series) <= scheme.diskSec) return false;
  return extent.oldestMs < retainedFromMs(series);
}

/** From when a series keeps each sample by itself, once its newest is at `newestSec`. */
function takenFromMs(series: Series, newestSec: number): number {
  const { scheme, layout, extent } = series;
  if (scheme.diskSec > 0) {
    const summarizedMs = (summarySpans(series).at(-1)?.endSec ?? -Infinity) * 1000;
    const retainedMs = retainedFromMs(series, scheme.diskSec, newestSec);
    return Math.max(retainedMs, summarizedMs, extent?.summarizedToMs ?? -Infinity);
  }
  if (layout.isRaw) return historyUntilMs(series);
  return retainedFromMs(series, layout.finest.length * scheme.stepSec, newestSec);
}

/** How many more samples a raw layer takes, if there is no disk tier behind it. */
function roomOf(series: Series): number {
  const { layout, scheme } = series;
  if (!layout.isRaw || scheme.diskSec > 0) return Infinity;
  return layout.samples.length - layout.samples.count(series);
}

function hasSampleAt(series: Series, timeMs: number): boolean {
  const { layout } = series;
  return (
    layout.isRaw &&
    layout.samples.indexOf(series, timeMs + 1) > layout.samples.indexOf(series, timeMs)
  );
}

/** A cell is read at its start. It must be written at the target's tick, to land in the same cell. */
function timeFor(source: Series, target: Series, timeMs: number): number {
  const timeSec = timeMs / 1000;
  if (source.scheme.isRaw || !target.scheme.hasFrequency) return timeSec;
  const { stepSec } = target.scheme;
  const cellSec = floorTo(timeSec, stepSec);
  const tickInCell = (tickSec: number): number => cellSec + tickSec - floorTo(tickSec, stepSec);
  const ownSec = tickInCell(target.tickOfPhaseAt(cellSec));
  // Just before a change of phase, the next phase decides.
  if (placeOf(target, ownSec) === cellSec) return ownSec;
  return tickInCell(target.tickOfPhaseAt(cellSec + 2 * stepSec));
}

/** A number that two times share if the series has only one value for both. */
function placeOf(series: Series, timeSec: number): number {
  const { scheme, newestTickSec } = series;
  if (scheme.isRaw) return timeSec;
  // `cellTimeOf` could start a phase at a later time.
  const isLater = scheme.hasFrequency && timeSec > newestTickSec;
  return isLater ? rowOfTick(timeSec, newestTickSec, scheme.stepSec) : cellTimeOf(series, timeSec);
}

function valueFor(source: Series, target: Series, value: number): number {
  return source.layout.storage.isFloat && !target.layout.storage.isFloat ? decimalOf(value) : value;
}

/** Whether the value would be printed as it is now. */
function holdsExactly({ layout: { storage } }: Series, value: number): boolean {
  if (!storage.holds(value)) return false;
  const rounded = storage.round(value);
  return rounded === value || (storage.isFloat && decimalOf(rounded) === value);
}

function sharedCellAt(timeMs: number): string {
  return `two samples at about ${timeMs / 1000} s would share one of its cells`;
}

function mergeError(source: Series, target: Series, problem: string): RingtreeError {
  const [from, to] = [source, target].map(({ level, metric }) => quote(level.pathTo(metric)));
  return new RingtreeError('ERR_MERGE', `${from!} cannot be merged into ${to!}: ${problem}`);
}
