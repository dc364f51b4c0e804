// How series are reporting at present, for alert rules and health checks.
import type { Work } from '../base/work.js';
import { addActivity, noActivity } from '../query/activity.js';
import type { Activity } from '../query/descriptions.js';
import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import { ownStep, type OwnStep } from './own-step.js';

/** A sample that comes later than this is a recording, and says nothing of the present. */
const MAX_LAG_SEC = 600;
/** From this step on, averaging a few samples would delay an alert by a quarter of an hour. */
const SLOW_STEP_SEC = 300;
/** Raw samples have no cells. This stands in where a rule allows for a cell's width. */
const RAW_CELL_SEC = 10;

export function* describeActivity(
  sourceSeries: readonly Series[],
  atSec: number,
  maxSources: number,
): Work<Activity> {
  const activity = noActivity();
  for (const series of sourceSeries) {
    const isListed = activity.sources.length < maxSources;
    const own = yield* ownStep(series, { start: atSec, end: atSec });
    if (!series.isDropped) addActivity(activity, activityOf(series, own, isListed), maxSources);
    yield;
  }
  return activity;
}

export function* findLateMetrics(level: Level, nowSec: number, maxSteps: number): Work<string[]> {
  const late = new Set<string>();
  for (const series of level.allSeries()) {
    const stepSec = usualGapSec(yield* ownStep(series, { start: nowSec, end: nowSec }));
    if (nowSec - series.newestTickSec > maxSteps * stepSec) late.add(series.metric);
    yield;
  }
  return [...late];
}

function activityOf(series: Series, own: OwnStep, isListed: boolean): Activity {
  const { level, metric, newestSec } = series;
  const { evidence, cadence } = own;
  const stepSec = usualGapSec(own);
  const lateSec = Math.floor(series.openedMs / 1000) - newestSec;
  return {
    stepSec,
    isStepKnown: (cadence?.gapCount ?? evidence) > 0,
    isFrequent: cadence === undefined || (cadence.isSteady && stepSec < SLOW_STEP_SEC),
    cellSec: cadence ? RAW_CELL_SEC : series.scheme.stepSec,
    lagSec: lateSec <= MAX_LAG_SEC ? lateSec - stepSec : 0,
    newestSec,
    arrivedSec: Math.floor(series.arrivedMs / 1000),
    sources: isListed ? [{ path: level.pathTo(metric), newestSec }] : [],
  };
}

/** An irregular series is drawn at a fine step, but may be silent for as long as it has been before. */
function usualGapSec({ stepSec, intervalSec }: OwnStep): number {
  return Math.max(stepSec, Math.ceil(intervalSec));
}
