// The totals of past data are asked for again and again, and hardly ever change. So they are kept, in
// fixed windows, under a fingerprint of all that they were made from. Nothing has to mend or remove
// them after a late write or a deletion: the fingerprint changes, and they are worked out again.
import type { RangeMs } from '../../base/columns.js';
import { ALL_TIME, floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { factsOf, Fingerprint, type SeriesFacts } from '../../store/disk/fingerprint.js';
import type { TotalRun } from '../../store/disk/tier.js';
import { MIN_CHILDREN } from '../../store/roll-ups/roll-up-cache.js';
import type { Series } from '../../store/series.js';
import type { OwnStep } from '../own-step.js';
import type { TotalsRequest } from './part.js';
import { Totals } from './totals.js';

/** In cells. Until a long window is complete, short ones stand in for it. */
export const LONG_WINDOW = 1024;
const SHORT_WINDOW = 64;
/** The newest cells are still being reported. */
export const OPEN_CELLS = 2;
/** With fewer children, totals on disk would add more than a few percent to their children's size. */
export const MIN_DURABLE_CHILDREN = 128;
/** A raw sample's tick depends on the samples on each side of it, up to so many cells away. */
const RAW_MARGIN_CELLS = 34;
const CHILDREN_BETWEEN_PAUSES = 1024;

/** Adds the children up one by one. */
type AddUp = (request: TotalsRequest) => Work<Totals>;

export class KeptTotals {
  private readonly facts: SeriesFacts[] = [];
  private newestSec = -Infinity;
  private isRaw = false;
  /** Whether a child can have several samples in a cell, whose sum is then not their average. */
  private hasFinerChild = false;

  private constructor(
    private readonly stepSec: number,
    private readonly addUp: AddUp,
  ) {}

  /** Returns nothing for a roll-up that is small, or has a child without the disk tier. */
  static *of(
    children: readonly Series[],
    ownSteps: readonly OwnStep[],
    stepSec: number,
    addUp: AddUp,
  ): Work<KeptTotals | undefined> {
    if (children.length < MIN_CHILDREN) return undefined;
    const kept = new KeptTotals(stepSec, addUp);
    for (const [index, series] of children.entries()) {
      const { cadence } = ownSteps[index]!;
      if (series.scheme.diskSec === 0 || series.isDropped) return undefined;
      kept.newestSec = Math.max(kept.newestSec, series.newestSec);
      kept.isRaw ||= cadence !== undefined;
      kept.hasFinerChild ||= cadence !== undefined || series.scheme.stepSec < stepSec;
      // Jitter is measured anew for each range, and its exact size hardly matters to the ticks.
      const traits = cadence?.isSteady
        ? [cadence.intervalMs, Math.ceil(cadence.jitterMs / 1000)]
        : [];
      if (kept.facts.push(factsOf(series, ...traits)) % CHILDREN_BETWEEN_PAUSES === 0) yield;
    }
    return kept;
  }

  /** Whether a read is long enough to pay for whole windows. */
  static suits({ zone, period }: TotalsRequest): boolean {
    return zone.isExact && period.end - period.start >= (LONG_WINDOW / 2) * zone.stepSec;
  }

  *add(request: TotalsRequest): Work<Totals> {
    const { stepSec, isRaw } = this;
    const { startSec, length, period } = request;
    const totals = new Totals(startSec, stepSec, length);
    const endSec = startSec + length * stepSec;
    // Raw samples from outside of the period are left out, so its first and last cell are not as kept.
    const innerSec = floorTo(period.start, stepSec) + stepSec;
    let atSec = isRaw ? Math.min(Math.max(startSec, innerSec), endSec) : startSec;
    const untilSec = isRaw ? Math.min(endSec, floorTo(period.end, stepSec)) : endSec;
    yield* this.addPlainly(totals, request, startSec, atSec);
    for (let window; atSec < untilSec && (window = this.windowAt(atSec));) {
      const toSec = Math.min(window.toMs / 1000, untilSec);
      totals.addRun(window.fromMs / 1000, yield* this.read(window, request), atSec, toSec);
      atSec = toSec;
    }
    yield* this.addPlainly(totals, request, atSec, endSec);
    return totals;
  }

  private *addPlainly(
    totals: Totals,
    request: TotalsRequest,
    fromSec: number,
    toSec: number,
  ): Work {
    if (fromSec >= toSec) return;
    const part = yield* this.addUp({
      ...request,
      startSec: fromSec,
      length: (toSec - fromSec) / this.stepSec,
    });
    totals.addRun(fromSec, part.toTotalRun(), fromSec, toSec);
  }

  /** Short windows have too few raw samples to find their ticks from. */
  private windowAt(timeSec: number): RangeMs | undefined {
    const { stepSec, isRaw } = this;
    const settledSec =
      this.newestSec - (isRaw ? RAW_MARGIN_CELLS + OPEN_CELLS : OPEN_CELLS) * stepSec;
    for (const cellCount of isRaw ? [LONG_WINDOW] : [LONG_WINDOW, SHORT_WINDOW]) {
      const fromSec = floorTo(timeSec, cellCount * stepSec);
      const toSec = fromSec + cellCount * stepSec;
      if (toSec <= settledSec) return { fromMs: fromSec * 1000, toMs: toSec * 1000 };
    }
    return undefined;
  }

  private *read(window: RangeMs, request: TotalsRequest): Work<TotalRun> {
    const { stepSec, addUp } = this;
    const { fromMs, toMs } = window;
    const length = (toMs - fromMs) / 1000 / stepSec;
    const marginMs = this.isRaw ? RAW_MARGIN_CELLS * stepSec * 1000 : 0;
    const range = { fromMs: fromMs - marginMs, toMs: toMs + marginMs };
    const fingerprint = new Fingerprint();
    for (const number of [fromMs, toMs, stepSec, Number(this.hasFinerChild && request.sumsSamples)])
      fingerprint.add(number);
    let first: Series | undefined;
    let [childCount, isMoving] = [0, false];
    for (const facts of this.facts) {
      if (!fingerprint.addSeries(facts, range)) continue;
      if (facts.series.extent) first ??= facts.series;
      isMoving ||= facts.isCut && facts.fromMs > range.fromMs;
      if (++childCount % CHILDREN_BETWEEN_PAUSES === 0) yield;
    }

    // The cells outside of the request's zone come out wrong, and no request takes them.
    const zone = { ...request.zone, startSec: -Infinity, endSec: Infinity };
    function* compute(): Work<TotalRun> {
      return (yield* addUp({
        ...request,
        zone,
        startSec: fromMs / 1000,
        length,
        period: ALL_TIME,
      })).toTotalRun();
    }
    if (first === undefined) return yield* compute();
    const isDurable = length === LONG_WINDOW && childCount >= MIN_DURABLE_CHILDREN && !isMoving;
    const key = { ...window, childCount, fingerprint: fingerprint.value };
    return yield* first.extent!.tier.keepTotals(first, key, isDurable, compute);
  }
}
