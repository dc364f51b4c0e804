import { valueColumns } from '../../base/columns.js';
import { withDefaultLimits } from '../../base/limits.js';
import { floorTo, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { Grid } from '../../query/grid.js';
import {
  findSameSpans,
  holdsFloats,
  layerSpans,
  oldestSecOf,
  scanCells,
} from '../../store/reading.js';
import { addFinestRings } from '../../store/roll-ups/adding.js';
import type { RollUpCache } from '../../store/roll-ups/roll-up-cache.js';
import type { Series } from '../../store/series.js';
import { cellStep, ownStep, type OwnStep } from '../own-step.js';
import type { Cadence } from '../raw/cadence.js';
import { rawSpans } from '../raw/raw-source.js';
import { readRises } from '../raw/rises.js';
import { readAlignedSamples, readEndSample, toRangeMs } from '../raw/samples.js';
import { takeSummaries } from '../raw/summaries.js';
import { Coverage } from './coverage.js';
import { describeNone, mergeSteps, type Description } from './description.js';
import { KeptTotals } from './kept-totals.js';
import type { RisesRequest, RollUpPart, TotalsRequest } from './part.js';
import { Totals } from './totals.js';

/** For the loops that do little for each child. */
const CHILDREN_BETWEEN_PAUSES = 64;
/** The most children that a fast path takes as one. */
const MAX_ALIKE = 1024;

/** A request has few rows, whatever `limits.rows` is. */
const ANY_ROWS = withDefaultLimits({ rows: Infinity });

interface Child extends OwnStep {
  readonly series: Series;
}

/** Children of a roll-up that are in this process's store. `describe` must be called first. */
export class LocalPart implements RollUpPart {
  /** One for each child. Neighbours can share theirs. */
  private readonly ownSteps: OwnStep[] = [];
  /** It is looked into at the first request that suits. */
  private kept: { readonly totals: KeptTotals | undefined } | undefined = undefined;

  constructor(
    private readonly children: readonly Series[],
    private readonly period: Period,
    private readonly cache?: RollUpCache,
  ) {}

  *describe(): Work<Description> {
    const { children, ownSteps, period } = this;
    const description = describeNone();
    description.unit = children[0]?.unit;
    for (let index = 0, turn = 1; index < children.length; turn++) {
      const series = children[index]!;
      const step = series.scheme.isRaw ? yield* ownStep(series, period) : cellStep(series, period);
      const { stepSec, cadence } = step;
      const steps = {
        largestSureSec: isSure(step) ? stepSec : 0,
        smallestSec: stepSec,
        widestCellSec: series.scheme.stepSec,
      };
      mergeSteps(description.all, steps);
      const isPresent = hasSamplesIn(series, stepSec, period);
      if (isPresent) mergeSteps(description.present, steps);
      if (series.unit !== description.unit) description.unit = undefined;
      description.isFloat &&= holdsFloats(series);
      description.isRaw ||= cadence !== undefined;
      description.isIrregular &&= cadence?.isSteady === false;
      // The fast path: the next children with the same declaration would add nothing.
      const isDeclared = !cadence && series.scheme.hasFrequency;
      const end = isDeclared && isPresent ? endOfAlike(children, index) : index + 1;
      ownSteps.length = end;
      ownSteps.fill(step, index);
      if (turn % CHILDREN_BETWEEN_PAUSES === 0 || end - index > CHILDREN_BETWEEN_PAUSES) yield;
      index = end;
    }
    description.seriesCount = children.length;
    return description;
  }

  *cover(fromSec: number, baseSec: number): Work<Coverage> {
    const { children, ownSteps } = this;
    const coverage = new Coverage(baseSec);
    for (let index = 0, turn = 1; index < children.length; turn++) {
      if (turn % CHILDREN_BETWEEN_PAUSES === 0) yield;
      const series = children[index]!;
      const { stepSec, cadence } = ownSteps[index]!;
      // The fast path: the next children with the same step and spans would add only their arrival.
      const limit = Math.min(children.length, index + MAX_ALIKE);
      const isDeclared = series.scheme.hasFrequency && stepSec === series.scheme.stepSec;
      const { end, openedMs } = findSameSpans(children, index, isDeclared ? limit : index + 1);
      index = end;
      if (series.isDropped) continue;
      for (const span of layerSpans(series, floorTo(fromSec, baseSec))) {
        coverage.zones.add(span, span.layer === 0);
      }
      for (const span of cadence ? rawSpans(series, cadence, 1) : [])
        coverage.zones.add(span, true);
      // An irregular series is never late.
      if (cadence?.isSteady === false) continue;
      const { oldestSec } = series;
      const newest = cadence && (yield* readEndSample(series, 'newest', cadence));
      const newestSec = newest ? Math.floor(newest.alignedMs / 1000) : series.newestSec;
      const rowSec = floorTo(newestSec, baseSec);
      // A child with a shorter step has had earlier samples within this one.
      const earlierSec = floorTo(newestSec - Math.max(rowSec, oldestSec), stepSec);
      coverage.addNewest(rowSec, openedMs - earlierSec * 1000, false);
    }
    return coverage;
  }

  *add(request: TotalsRequest): Work<Totals> {
    const { zone, startSec, length } = request;
    const { stepSec } = zone;
    const inRings = zone.isExact ? this.cache?.totalsOf(this.children, stepSec) : undefined;
    const ringsFromSec = inRings ? yield* inRings.refresh() : Infinity;
    const origin = startSec / stepSec;
    const first = Math.max(origin, Math.ceil(Math.max(zone.startSec, ringsFromSec) / stepSec));
    const end = Math.min(origin + length, zone.endSec / stepSec);
    if (inRings === undefined || first >= end) return yield* this.addOlder(request);

    const totals = new Totals(startSec, stepSec, length);
    yield* inRings.read(totals, origin, { first, end }, (from, to) =>
      this.addUp({ ...request, startSec: from * stepSec, length: to - from }),
    );
    if (first > origin) {
      const older = yield* this.addOlder({ ...request, length: first - origin });
      totals.addRun(startSec, older, startSec, first * stepSec);
    }
    return totals;
  }

  /** For the time that not all children have in their finest rings. */
  private *addOlder(request: TotalsRequest): Work<Totals> {
    if (!KeptTotals.suits(request)) return yield* this.addUp(request);
    const { children, ownSteps } = this;
    this.kept ??= {
      totals: yield* KeptTotals.of(children, ownSteps, request.baseSec, this.addUp.bind(this)),
    };
    return yield* this.kept.totals?.add(request) ?? this.addUp(request);
  }

  private *addUp(request: TotalsRequest): Work<Totals> {
    const { children, ownSteps } = this;
    const { zone, startSec, length } = request;
    const { stepSec, isExact } = zone;
    const totals = new Totals(startSec, stepSec, length);
    const fromSec = Math.max(startSec, zone.startSec);
    const toSec = Math.min(startSec + length * stepSec, zone.endSec);
    const { sums, counts } = totals;
    const [origin, first, end] = [startSec / stepSec, fromSec / stepSec, toSec / stepSec];
    const cells = { sums, counts, stepSec, origin, first, end };
    for (let index = 0; index < children.length;) {
      yield;
      const next = isExact ? addFinestRings(children, index, cells) : index;
      if (next > index) {
        index = next;
        continue;
      }
      const child = { series: children[index]!, ...ownSteps[index++]! };
      const isAligned = isExact && !child.cadence && child.series.scheme.stepSec === stepSec;
      if (isAligned && child.series.extent) {
        yield* addFinestCells(child.series, [fromSec, toSec], totals);
      } else {
        yield* addChild(child, request, [fromSec, toSec], totals);
      }
    }
    return totals;
  }

  *addRises(request: RisesRequest): Work<Totals> {
    const grid = new Grid(request.period, request.stepSec, ANY_ROWS, request.phaseSec);
    const { startSec, stepSec, rowCount: length } = grid;
    const totals = new Totals(startSec, stepSec, length);
    for (const [index, series] of this.children.entries()) {
      const { cadence } = this.ownSteps[index]!;
      const rises = yield* readRises(series, cadence, grid, request);
      totals.addValues({ startSec, stepSec, length, columns: valueColumns(rises) });
      // A rate that a child has yet to report would make the total look like a drop.
      const isMissing = Number.isNaN(rises[length - 1]) && rises[length - 2]! >= 0;
      if (request.hidesLastIfPartial && isMissing) totals.hideIfMissing(grid.timeOf(length - 1));
    }
    return totals;
  }
}

/** The index after the children, from this one on, that have its settings and its unit. */
function endOfAlike(children: readonly Series[], index: number): number {
  const { scheme, layout, unit } = children[index]!;
  const limit = Math.min(children.length, index + MAX_ALIKE);
  while (++index < limit) {
    const next = children[index]!;
    if (next.scheme !== scheme || next.layout !== layout || next.unit !== unit) break;
  }
  return index;
}

function* addFinestCells(
  series: Series,
  [fromSec, toSec]: readonly [number, number],
  totals: Totals,
): Work {
  const span = layerSpans(series, fromSec).at(-1);
  if (span === undefined) return;
  const first = Math.max(fromSec, span.startSec) / span.stepSec;
  const last = Math.min(toSec, span.endSec) / span.stepSec - 1;
  yield* scanCells(series, span, first, last, totals.addValues.bind(totals));
}

function* addChild(
  child: Child,
  request: TotalsRequest,
  range: readonly [fromSec: number, toSec: number],
  totals: Totals,
): Work {
  const { series, cadence } = child;
  const { zone, baseSec, sumsSamples } = request;
  if (cadence) yield* gatherRaw(series, cadence, request, range, totals);
  else yield* gatherCells(series, request, range, totals);
  if (sumsSamples) totals.addSum();
  else if (zone.isExact || series.scheme.keep === 'value' || cadence?.isSteady === false)
    totals.addAverage();
  else totals.addSamples(isSure(child) ? child.intervalSec : undefined, baseSec);
  yield;
}

function* gatherCells(
  series: Series,
  { zone }: TotalsRequest,
  [fromSec, toSec]: readonly [number, number],
  totals: Totals,
): Work {
  for (const span of layerSpans(series, fromSec, zone.isExact ? 0 : zone.stepSec)) {
    const first = Math.ceil(Math.max(fromSec, span.startSec) / span.stepSec);
    const last = Math.ceil(Math.min(toSec, span.endSec) / span.stepSec) - 1;
    yield* scanCells(series, span, first, last, totals.gather.bind(totals));
  }
}

function* gatherRaw(
  series: Series,
  cadence: Cadence,
  { zone, period, hidesCutCells }: TotalsRequest,
  [fromSec, toSec]: readonly [number, number],
  totals: Totals,
): Work {
  const [start, end] = [Math.max(fromSec, period.start), Math.min(toSec - 1, period.end)];
  if (start > end) return;
  const range = toRangeMs({ start, end });
  yield* takeSummaries(series, cadence, range, true, totals.gather.bind(totals));
  yield* readAlignedSamples(
    series,
    range,
    cadence,
    ({ timesMs, values }) => {
      totals.gatherSamples(timesMs, values);
    },
    toRangeMs(period),
  );
  if (!hidesCutCells || !cadence.isSteady || !zone.isExact) return;
  const cutOff = [
    { start: fromSec, end: start - 1 },
    { start: end + 1, end: toSec - 1 },
  ].filter((part) => part.start <= part.end);
  for (const part of cutOff) {
    yield* readAlignedSamples(series, toRangeMs(part), cadence, ({ timesMs }) => {
      if (timesMs.length > 0) totals.hideIfMissing(part.start);
    });
  }
}

/** A step that rests on a single interval may come from one lost sample. */
function isSure({ evidence }: OwnStep): boolean {
  return evidence > 1;
}

function hasSamplesIn(series: Series, stepSec: number, { start, end }: Period): boolean {
  return (
    !series.isDropped && oldestSecOf(series) <= end && series.newestSec >= floorTo(start, stepSec)
  );
}
