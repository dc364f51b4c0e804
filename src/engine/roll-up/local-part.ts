import { floorTo, type Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { holdsFloats, layerSpans, readCells, takeFinestCells } from '../../store/reading.js';
import type { Series } from '../../store/series.js';
import { ownStep, type OwnStep } from '../own-step.js';
import { Coverage } from './coverage.js';
import { describeNone, mergeSteps, type Description } from './description.js';
import type { RollUpPart, TotalsRequest } from './part.js';
import { Totals } from './totals.js';

/** For the loops that do little for each child. */
const CHILDREN_BETWEEN_PAUSES = 64;
const RUNS_BETWEEN_PAUSES = 16;

interface Child extends OwnStep {
  readonly series: Series;
}

/** Children of a roll-up that are in this process's store. `describe` must be called first. */
export class LocalPart implements RollUpPart {
  private readonly children: Child[] = [];

  constructor(
    private readonly sourceSeries: readonly Series[],
    private readonly period: Period,
  ) {}

  *describe(): Work<Description> {
    const { children, period } = this;
    const description = describeNone();
    description.unit = this.sourceSeries[0]?.unit;
    for (const series of this.sourceSeries) {
      const { stepSec, intervalSec, evidence } = ownStep(series, period);
      const child = { series, stepSec, intervalSec, evidence };
      const steps = {
        largestSureSec: isSure(child) ? stepSec : 0,
        smallestSec: stepSec,
        widestCellSec: series.scheme.stepSec,
      };
      mergeSteps(description.all, steps);
      if (hasSamplesIn(child, period)) mergeSteps(description.present, steps);
      if (series.unit !== description.unit) description.unit = undefined;
      description.isFloat &&= holdsFloats(series);
      if (children.push(child) % CHILDREN_BETWEEN_PAUSES === 0) yield;
    }
    description.seriesCount = children.length;
    return description;
  }

  *cover(fromSec: number, baseSec: number): Work<Coverage> {
    const coverage = new Coverage(baseSec);
    for (const [index, { series, stepSec }] of this.children.entries()) {
      if (index % CHILDREN_BETWEEN_PAUSES === 0) yield;
      if (series.isDropped) continue;
      for (const span of layerSpans(series, floorTo(fromSec, baseSec))) {
        coverage.zones.add(span, span.layer === 0);
      }
      const { oldestSec, newestSec, openedMs } = series;
      const rowSec = floorTo(newestSec, baseSec);
      // A child with a shorter step has had earlier samples within this one.
      const earlierSec = floorTo(newestSec - Math.max(rowSec, oldestSec), stepSec);
      coverage.addNewest(rowSec, openedMs - earlierSec * 1000, false);
    }
    return coverage;
  }

  *add(request: TotalsRequest): Work<Totals> {
    const { zone, startSec, length } = request;
    const totals = new Totals(startSec, zone.stepSec, length);
    const fromSec = Math.max(startSec, zone.startSec);
    const toSec = Math.min(startSec + length * zone.stepSec, zone.endSec);
    for (const [index, child] of this.children.entries()) {
      // The fast path: the child's finest cells are the roll-up's own.
      const isAligned = zone.isExact && child.series.scheme.stepSec === zone.stepSec;
      if (!isAligned || !takeFinestCells(child.series, fromSec, toSec, totals)) {
        yield* addChild(child, request, [fromSec, toSec], totals);
      } else if (index % RUNS_BETWEEN_PAUSES === 0) {
        yield;
      }
    }
    return totals;
  }
}

function* addChild(
  child: Child,
  { zone, baseSec, sumsSamples }: TotalsRequest,
  [fromSec, toSec]: readonly [number, number],
  totals: Totals,
): Work {
  const { series } = child;
  for (const span of layerSpans(series, fromSec, zone.isExact ? 0 : zone.stepSec)) {
    const first = Math.ceil(Math.max(fromSec, span.startSec) / span.stepSec);
    const last = Math.ceil(Math.min(toSec, span.endSec) / span.stepSec) - 1;
    for (const run of readCells(series, span.layer, first, last)) {
      totals.gather(run);
      yield;
    }
  }
  if (sumsSamples) totals.addSum();
  else if (zone.isExact || series.scheme.keep === 'value') totals.addAverage();
  else totals.addSamples(isSure(child) ? child.intervalSec : undefined, baseSec);
  yield;
}

/** A step that rests on a single interval may come from one lost sample. */
function isSure(child: Child): boolean {
  return child.evidence > 1;
}

function hasSamplesIn({ series, stepSec }: Child, { start, end }: Period): boolean {
  return (
    !series.isDropped && series.oldestSec <= end && series.newestSec >= floorTo(start, stepSec)
  );
}
