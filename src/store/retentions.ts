import { quote, RingtreeError } from '../base/errors.js';
import { formatDuration, parseDuration } from '../base/time.js';

/** One layer: cells of `stepSec` that reach back for `periodSec`. */
export interface Retention {
  readonly stepSec: number;
  readonly periodSec: number;
}

/** Reads `5s:10m, 1m:2h`, in the order written. */
export function parseRetentions(text: string): Retention[] {
  if (typeof text !== 'string') throw notALayer(text);
  return text.split(',').map((layer) => {
    const [step, period, ...rest] = layer.split(':');
    if (step === undefined || period === undefined || rest.length > 0)
      throw notALayer(layer.trim());
    return { stepSec: parseDuration(step), periodSec: parseDuration(period) };
  });
}

export function formatRetention({ stepSec, periodSec }: Retention): string {
  return `${formatDuration(stepSec)}:${formatDuration(periodSec)}`;
}

/** Puts the finest layer first, and refuses layers that cannot work together. */
export function orderRetentions(retentions: readonly Retention[]): Retention[] {
  const ordered = retentions.toSorted((a, b) => a.stepSec - b.stepSec);
  let finer: Retention | undefined;
  for (const layer of ordered) {
    const problem = findProblem(layer, finer);
    if (problem !== undefined) {
      const message = `the layer ${formatRetention(layer)} ${problem}`;
      throw new RingtreeError('ERR_INVALID_RETENTIONS', message);
    }
    finer = layer;
  }
  return ordered;
}

function findProblem(layer: Retention, finer: Retention | undefined): string | undefined {
  if (layer.stepSec < 1) return 'has no step; the smallest is 1s';
  if (layer.periodSec < layer.stepSec) {
    return 'is shorter than its own step; write step:period (m is minutes, mon is months)';
  }
  if (finer?.stepSec === layer.stepSec) {
    return `has the same step as ${formatRetention(finer)}; keep one of them`;
  }
  if (finer !== undefined && layer.periodSec <= finer.periodSec) {
    return `would never be read; make it reach further back than ${formatRetention(finer)}`;
  }
  return undefined;
}

function notALayer(text: unknown): RingtreeError {
  return new RingtreeError(
    'ERR_INVALID_RETENTIONS',
    `${quote(text)} is not a layer; write step:period, as in "5s:10m, 1m:2h"`,
  );
}
