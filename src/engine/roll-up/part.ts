import type { Work } from '../../base/work.js';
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
}
