// How series are reporting at present, for alert rules and health checks.
import type { Work } from '../base/work.js';
import { addActivity, noActivity } from '../query/activity.js';
import type { Activity } from '../query/descriptions.js';
import type { Series } from '../store/series.js';
import type { Level } from '../store/tree/level.js';
import { ownStep } from './own-step.js';

/** A sample that comes later than this is a recording, and says nothing of the present. */
const MAX_LAG_SEC = 600;

export function* describeActivity(
  sourceSeries: readonly Series[],
  atSec: number,
  maxSources: number,
): Work<Activity> {
  const activity = noActivity();
  for (const series of sourceSeries) {
    const isListed = activity.sources.length < maxSources;
    if (!series.isDropped) addActivity(activity, activityOf(series, atSec, isListed), maxSources);
    yield;
  }
  return activity;
}

export function* findLateMetrics(level: Level, nowSec: number, maxSteps: number): Work<string[]> {
  const late = new Set<string>();
  for (const series of level.allSeries()) {
    const { stepSec } = ownStep(series, { start: nowSec, end: nowSec });
    if (nowSec - series.newestTickSec > maxSteps * stepSec) late.add(series.metric);
    yield;
  }
  return [...late];
}

function activityOf(series: Series, atSec: number, isListed: boolean): Activity {
  const { level, metric, newestSec } = series;
  const { stepSec, evidence } = ownStep(series, { start: atSec, end: atSec });
  const lateSec = Math.floor(series.openedMs / 1000) - newestSec;
  return {
    stepSec,
    isStepKnown: evidence > 0,
    cellSec: series.scheme.stepSec,
    lagSec: lateSec <= MAX_LAG_SEC ? lateSec - stepSec : 0,
    newestSec,
    arrivedSec: Math.floor(series.arrivedMs / 1000),
    sources: isListed ? [{ path: level.pathTo(metric), newestSec }] : [],
  };
}
