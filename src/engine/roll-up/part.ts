import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { RiseOptions } from '../../query/counters.js';
import type { Coverage } from './coverage.js';
import type { Description } from './description.js';
import type { Totals } from './totals.js';
import type { Zone } from './zones.js';

/** The cells that each part is asked to add up, so that their totals can be merged. */
export interface TotalsRequest {
  readonly zone: Zone;
  readonly startSec: number;
  /** How many cells of the zone's step. At most `RUN_LENGTH`. */
  readonly length: number;
  /** The roll-up's own step. */
  readonly baseSec: number;
  /** Whether a child with several samples in a cell gives their sum, and not their average. */
  readonly sumsSamples: boolean;
  /** Raw samples from outside of it are left out. */
  readonly period: Period;
  /** Whether to leave a cell empty if the period cuts a steady child's sample off, but not all others'. */
  readonly hidesCutCells: boolean;
}

/** The rows for which each part is asked to add up its children's rises. */
export interface RisesRequest extends RiseOptions {
  /** The rows start at its start, rounded down to the step and the phase. At most `RUN_LENGTH`. */
  readonly period: Period;
  readonly stepSec: number;
  readonly phaseSec: number;
  /** Whether to leave the last row empty if a child has a value only in the one before it. */
  readonly hidesLastIfPartial: boolean;
}

/**
 * Some of a roll-up's children, wherever they are kept. What a part is asked is plain data, and
 * what it answers can be merged with other parts' answers, and sent as bytes (`encoding.ts`).
 */
export interface RollUpPart {
  /** Stage 1: the children's steps, from which the roll-up's own is agreed. */
  describe(): Work<Description>;
  /** Stage 1, on that step: where they have cells for a read that starts at `fromSec`. */
  cover(fromSec: number, baseSec: number): Work<Coverage>;
  /** Stage 2: their sums and counts. */
  add(request: TotalsRequest): Work<Totals>;
  /** Stage 2 for counters: each child's rise is found first, so that one's restart spoils no other's. */
  addRises(request: RisesRequest): Work<Totals>;
}
