import type { Activity } from './descriptions.js';

/** The activity of no series at all. */
export function noActivity(): Activity {
  return {
    stepSec: 1,
    isStepKnown: false,
    isFrequent: false,
    cellSec: 1,
    lagSec: 0,
    newestSec: -Infinity,
    arrivedSec: -Infinity,
    sources: [],
  };
}

/** Adds a part to a whole, which keeps at most so many sources. */
export function addActivity(whole: Activity, part: Readonly<Activity>, maxSources: number): void {
  whole.stepSec = Math.max(whole.stepSec, part.stepSec);
  whole.isStepKnown ||= part.isStepKnown;
  whole.isFrequent ||= part.isFrequent;
  whole.cellSec = Math.max(whole.cellSec, part.cellSec);
  whole.lagSec = Math.max(whole.lagSec, part.lagSec);
  whole.newestSec = Math.max(whole.newestSec, part.newestSec);
  whole.arrivedSec = Math.max(whole.arrivedSec, part.arrivedSec);
  for (const source of part.sources) {
    if (whole.sources.length < maxSources) whole.sources.push(source);
  }
}
