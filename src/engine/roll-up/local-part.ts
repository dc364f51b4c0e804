import { valueColumns } from '../../base/columns.js';
import { withDefaultLimits } from '../../base/limits.js';
import { floorTo, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { Grid } from '../../query/grid.js';
import {
  holdsFloats,
  layerSpans,
  oldestSecOf,
  scanCells,
  takeFinestCells,
} from '../../store/reading.js';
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
const RUNS_BETWEEN_PAUSES = 16;

/** A request has few rows, whatever `limits.rows` is. */
const ANY_ROWS = withDefaultLimits({ rows: Infinity });

interface Child extends OwnStep {
  readonly series: Series;
}

/** Children of a roll-up that are in this process's store. `describe` must be called first. */
export class LocalPart implements RollUpPart {
  private readonly children: Child[] = [];
  /** It is looked into at the first request that suits. */
  private kept: { readonly totals: KeptTotals | undefined } | undefined = undefined;

  constructor(
    private readonly sourceSeries: readonly Series[],
    private readonly period: Period,
  ) {}

  *describe(): Work<Description> {
    const { children, period } = this;
    const description = describeNone();
    description.unit = this.sourceSeries[0]?.unit;
    for (const series of this.sourceSeries) {
      const { stepSec, intervalSec, evidence, cadence } = series.scheme.isRaw
        ? yield* ownStep(series, period)
        : cellStep(series, period);
      const child = { series, stepSec, intervalSec, evidence, cadence };
      const steps = {
        largestSureSec: isSure(child) ? stepSec : 0,
        smallestSec: stepSec,
        widestCellSec: series.scheme.stepSec,
      };
      mergeSteps(description.all, steps);
      if (hasSamplesIn(child, period)) mergeSteps(description.present, steps);
      if (series.unit !== description.unit) description.unit = undefined;
      description.isFloat &&= holdsFloats(series);
      description.isRaw ||= cadence !== undefined;
      description.isIrregular &&= cadence?.isSteady === false;
      if (children.push(child) % CHILDREN_BETWEEN_PAUSES === 0) yield;
    }
    description.seriesCount = children.length;
    return description;
  }

  *cover(fromSec: number, baseSec: number): Work<Coverage> {
    const coverage = new Coverage(baseSec);
    for (const [index, { series, stepSec, cadence }] of this.children.entries()) {
      if (index % CHILDREN_BETWEEN_PAUSES === 0) yield;
      if (series.isDropped) continue;
      for (const span of layerSpans(series, floorTo(fromSec, baseSec))) {
        coverage.zones.add(span, span.layer === 0);
      }
      for (const span of cadence ? rawSpans(series, cadence, 1) : [])
        coverage.zones.add(span, true);
      // An irregular series is never late.
      if (cadence?.isSteady === false) continue;
      const { oldestSec, openedMs } = series;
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
    if (!KeptTotals.suits(request)) return yield* this.addUp(request);
    this.kept ??= {
      totals: yield* KeptTotals.of(this.children, request.baseSec, this.addUp.bind(this)),
    };
    return yield* this.kept.totals?.add(request) ?? this.addUp(request);
  }

  private *addUp(request: TotalsRequest): Work<Totals> {
    const { zone, startSec, length } = request;
    const totals = new Totals(startSec, zone.stepSec, length);
    const fromSec = Math.max(startSec, zone.startSec);
    const toSec = Math.min(startSec + length * zone.stepSec, zone.endSec);
    for (const [index, child] of this.children.entries()) {
      // The fast path: the child's finest cells are the roll-up's own.
      const isAligned =
        zone.isExact && !child.cadence && child.series.scheme.stepSec === zone.stepSec;
      if (isAligned && takeFinestCells(child.series, fromSec, toSec, totals)) {
        if (index % RUNS_BETWEEN_PAUSES === 0) yield;
      } else if (isAligned && child.series.extent) {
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
    for (const { series, cadence } of this.children) {
      const rises = yield* readRises(series, cadence, grid, request);
      totals.addValues({ startSec, stepSec, length, columns: valueColumns(rises) });
      // A rate that a child has yet to report would make the total look like a drop.
      const isMissing = Number.isNaN(rises[length - 1]) && rises[length - 2]! >= 0;
      if (request.hidesLastIfPartial && isMissing) totals.hideIfMissing(grid.timeOf(length - 1));
    }
    return totals;
  }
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
function isSure(child: Child): boolean {
  return child.evidence > 1;
}

function hasSamplesIn({ series, stepSec }: Child, { start, end }: Period): boolean {
  return (
    !series.isDropped && oldestSecOf(series) <= end && series.newestSec >= floorTo(start, stepSec)
  );
}
