import { quote, RingtreeError } from '../base/errors.js';
import { formatDuration, parseDuration } from '../base/time.js';

/** A layer of cells, each `stepSec` wide, that reaches back for `periodSec`. */
export interface CellRetention {
  readonly stepSec: number;
  readonly periodSec: number;
}

/** A layer that holds a series' newest samples, each with its own time. */
export interface RawRetention {
  readonly samples: number;
}

export type Retention = CellRetention | RawRetention;

export function isRawRetention(layer: Retention): layer is RawRetention {
  return 'samples' in layer;
}

export function isCellRetention(layer: Retention): layer is CellRetention {
  return !isRawRetention(layer);
}

/** Reads `5s:10m, 1m:2h` or `raw:1080, 2m:1d`, in the order written. */
export function parseRetentions(text: string): Retention[] {
  if (typeof text !== 'string') throw notALayer(text);
  return text.split(',').map((layer) => {
    const [step, period, ...rest] = layer.split(':');
    if (step?.trim().toLowerCase() === 'raw') return parseRaw(layer.trim());
    if (step === undefined || period === undefined || rest.length > 0)
      throw notALayer(layer.trim());
    return { stepSec: parseDuration(step), periodSec: parseDuration(period) };
  });
}

export function formatRetention(layer: Retention): string {
  if (isRawRetention(layer)) return `raw:${layer.samples}`;
  return `${formatDuration(layer.stepSec)}:${formatDuration(layer.periodSec)}`;
}

/** Puts the finest layer first, and refuses layers that cannot work together. */
export function orderRetentions(retentions: readonly Retention[]): Retention[] {
  const raw = retentions.filter(isRawRetention);
  if (raw.length > 1) throw invalidLayer(raw[1]!, 'is a second raw layer; keep one of them');
  const cells = retentions.filter(isCellRetention).sort((a, b) => a.stepSec - b.stepSec);
  for (const [index, layer] of cells.entries()) {
    const problem = findProblem(layer, cells[index - 1]);
    if (problem !== undefined) throw invalidLayer(layer, problem);
  }
  return [...raw, ...cells];
}

export function invalidLayer(layer: Retention, problem: string): RingtreeError {
  const message = `the layer ${formatRetention(layer)} ${problem}`;
  return new RingtreeError('ERR_INVALID_RETENTIONS', message);
}

function parseRaw(layer: string): RawRetention {
  const samples = Number(/^raw\s*:\s*(\d+)$/i.exec(layer)?.[1]);
  if (Number.isSafeInteger(samples) && samples > 0) return { samples };
  throw new RingtreeError(
    'ERR_INVALID_RETENTIONS',
    `${quote(layer)} is not a raw layer; give a number of samples above 0, as in "raw:1080"`,
  );
}

function findProblem(layer: CellRetention, finer: CellRetention | undefined): string | undefined {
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
