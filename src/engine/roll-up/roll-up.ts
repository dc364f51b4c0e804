import { RUN_LENGTH, type CellRun } from '../../base/columns.js';
import { floorTo, type Clock, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../../query/consolidation.js';
import type { Aggregation } from '../../store/scheme.js';
import type { Series } from '../../store/series.js';
import { ownStep, type OwnStep } from '../own-step.js';
import type { Source } from '../source.js';
import { Totals } from './totals.js';
import { Zones, type Zone } from './zones.js';

/** For the loops that do little for each child. */
const CHILDREN_BETWEEN_PAUSES = 64;
const RUNS_BETWEEN_PAUSES = 16;

interface Child extends OwnStep {
  readonly series: Series;
}

interface RollUpSpan extends Zone {
  /** The start of a cell that not all children have reported yet. */
  readonly hiddenSec: number | undefined;
}

/** Several series combined step by step. */
export class RollUp implements Source<RollUpSpan> {
  readonly unit: string | undefined;
  readonly isFloat: boolean;

  private constructor(
    private readonly children: readonly Child[],
    private readonly baseSec: number,
    private readonly aggregation: NonNullable<Aggregation>,
    private readonly clock: Clock,
  ) {
    const { unit } = children[0]!.series;
    this.unit = children.every(({ series }) => series.unit === unit) ? unit : undefined;
    this.isFloat = children.every(({ series }) => series.layout.storage.isFloat);
  }

  static *of(
    sourceSeries: readonly Series[],
    aggregation: NonNullable<Aggregation>,
    period: Period,
    clock: Clock,
  ): Work<RollUp> {
    const children: Child[] = [];
    for (const series of sourceSeries) {
      const { stepSec, intervalSec, evidence } = ownStep(series, period);
      if (children.push({ series, stepSec, intervalSec, evidence }) % CHILDREN_BETWEEN_PAUSES === 0)
        yield;
    }
    return new RollUp(children, commonStep(children, period), aggregation, clock);
  }

  get seriesCount(): number {
    return this.children.length;
  }

  stepSec(): number {
    return this.baseSec;
  }

  *spans(fromSec: number): Work<RollUpSpan[]> {
    const zones = new Zones(this.baseSec);
    for (const [index, { series }] of this.children.entries()) {
      for (const span of series.spans(floorTo(fromSec, this.baseSec))) {
        zones.add(span, span.ring === series.layout.finest);
      }
      if (index % CHILDREN_BETWEEN_PAUSES === 0) yield;
    }
    const hiddenSec = yield* this.findHalfReported();
    return zones.list().map((zone) => ({
      ...zone,
      hiddenSec: zone.stepSec === this.baseSec ? hiddenSec : undefined,
    }));
  }

  *scan(
    zone: RollUpSpan,
    first: number,
    last: number,
    take: (run: CellRun) => void,
    func: AggregateFunction,
  ): Work {
    // A sum of sums counts every sample, also where a child has several in one step.
    const addsUp = func === 'sum' && this.aggregation === 'sum';
    for (let cell = first; cell <= last; cell += RUN_LENGTH) {
      const length = Math.min(RUN_LENGTH, last - cell + 1);
      const totals = new Totals(cell * zone.stepSec, zone.stepSec, length);
      for (const [index, child] of this.children.entries()) {
        if (!addAligned(child.series, zone, totals))
          yield* this.addChild(child, zone, totals, addsUp);
        else if (index % RUNS_BETWEEN_PAUSES === 0) yield;
      }
      take(totals.toRun(this.aggregation, zone.hiddenSec));
    }
  }

  private *addChild(child: Child, zone: Zone, totals: Totals, addsUp: boolean): Work {
    const { series } = child;
    const fromSec = Math.max(totals.startSec, zone.startSec);
    const toSec = Math.min(totals.startSec + totals.length * zone.stepSec, zone.endSec);
    const { isExact } = zone;
    const spans = series.spans(fromSec, isExact ? 0 : zone.stepSec);

    for (const { ring, startSec, endSec } of spans) {
      const first = Math.ceil(Math.max(fromSec, startSec) / ring.stepSec);
      const last = Math.ceil(Math.min(toSec, endSec) / ring.stepSec) - 1;
      for (const run of series.cells(ring, first, last)) {
        totals.gather(run);
        yield;
      }
    }
    if (addsUp) totals.addSum();
    else if (isExact || series.scheme.keep === 'value') totals.addAverage();
    else totals.addSamples(isSure(child) ? child.intervalSec : undefined, this.baseSec);
    yield;
  }

  /**
   * The newest step, if children that reported in the step before are still missing from it, and
   * its first sample arrived less than a step ago.
   */
  private *findHalfReported(): Work<number | undefined> {
    const { baseSec } = this;
    let newestSec = -Infinity;
    let openedMs = Infinity;
    let isIncomplete = false;
    for (const [index, { series, stepSec }] of this.children.entries()) {
      if (index % CHILDREN_BETWEEN_PAUSES === 0) yield;
      if (series.isDropped) continue;
      const rowSec = floorTo(series.newestSec, baseSec);
      if (rowSec > newestSec) {
        isIncomplete = rowSec === newestSec + baseSec;
        newestSec = rowSec;
        openedMs = Infinity;
      }
      if (rowSec === newestSec - baseSec) isIncomplete = true;
      if (rowSec !== newestSec) continue;
      // A child with a shorter step has had earlier samples within this one.
      const earlierSec = floorTo(series.newestSec - Math.max(rowSec, series.oldestSec), stepSec);
      openedMs = Math.min(openedMs, series.openedMs - earlierSec * 1000);
    }
    return isIncomplete && this.clock() - openedMs < baseSec * 1000 ? newestSec : undefined;
  }
}

/** The fast path for `addChild`: in an exact zone, a child with the zone's step is one run at most. */
function addAligned(series: Series, zone: Zone, totals: Totals): boolean {
  const { finest: ring } = series.layout;
  if (!zone.isExact || ring.stepSec !== zone.stepSec || series.isDropped) return false;
  const { oldestSec, newestSec } = series;
  const fromSec = Math.max(totals.startSec, zone.startSec);
  // During a pause, cells can have moved on into a coarser ring.
  if (
    series.layout.rings.length > 1 &&
    ring.windowStart(newestSec) > Math.max(fromSec, oldestSec)
  ) {
    return false;
  }
  const toSec = Math.min(totals.startSec + totals.length * zone.stepSec, zone.endSec);
  const first = Math.max(ring.cellAt(fromSec), ring.firstCell(oldestSec, newestSec));
  const last = Math.min(ring.cellAt(toSec - 1), ring.lastCell(newestSec));
  if (first <= last) totals.addValues(ring.read(series, first, last - first + 1));
  return true;
}

function isSure(child: Child): boolean {
  return child.evidence > 1;
}

/** The largest step of the children that have samples in the period. */
function commonStep(children: readonly Child[], period: Period): number {
  const present = children.filter(
    ({ series, stepSec }) =>
      !series.isDropped &&
      series.oldestSec <= period.end &&
      series.newestSec >= floorTo(period.start, stepSec),
  );
  let largestSure = 0;
  let smallest = Infinity;
  let widestCell = 0;
  for (const child of present.length > 0 ? present : children) {
    if (isSure(child)) largestSure = Math.max(largestSure, child.stepSec);
    smallest = Math.min(smallest, child.stepSec);
    widestCell = Math.max(widestCell, child.series.layout.finest.stepSec);
  }
  return Math.max(largestSure || smallest, widestCell);
}
