// What is set aside for one series. It is stored as JSON, in a note.
import type { Period } from '../../base/time.js';
import type { HiddenData } from '../../store/disk/rewinding.js';
import type { StorageTypes } from '../../store/storage-types.js';
import type { Place } from './shelf.js';

/** An image on the shelf, and what must be known of it without reading it. */
export interface Copy extends Place {
  readonly newestSec: number;
  readonly lifetimeSec: number;
  readonly storage: StorageTypes;
  /** When it was made, by `Store.runningMs`. */
  readonly madeMs: number;
  /** Its data before this time was freed before the series was last merged from it. */
  trimmedSec?: number | undefined;
  /** Its data before this time has been freed since. */
  freedSec?: number | undefined;
  /** Its data within these periods has been deleted. */
  cleared?: Period[] | undefined;
}

/** The series as it was before its first sample from beyond a downtime or a step forward. */
export interface CopyBeforeGap extends Copy {
  /** The series had no data from its newest sample up to here. */
  readonly gapEndSec: number;
}

/** The series as it was when the clock was found to be behind it. */
export interface CopyAhead extends Copy {
  /** What the series became instead. */
  readonly base: Copy;
  /** The entry's `parts` at that time. */
  parts: Copy[];
  /** From here up to its newest sample, it has data of its own. */
  readonly ownFromSec: number;
  /** What the clock and `Store.skippedMs` said when it was made. */
  readonly clockSec: number;
  readonly skippedMs: number;
  /** For a series with data on disk: the epoch whose later data was hidden, and where that ended. */
  readonly disk?: HiddenData | undefined;
}

/** Each list has the oldest first. */
export interface Entry {
  /** What the series' settings cannot hold. The series holds their merge, and what came since. */
  parts: Copy[];
  before: CopyBeforeGap[];
  ahead: CopyAhead[];
}

export function copiesOf({ parts, before, ahead }: Entry): Copy[] {
  return [...parts, ...before, ...ahead.flatMap((copy) => [copy, copy.base, ...copy.parts])];
}

/** A copy for a series that has just been merged from it. */
export function asMerged<T extends Copy>(copy: T): T {
  return { ...copy, trimmedSec: allFreedSec(copy), freedSec: undefined };
}

export function allFreedSec({ trimmedSec, freedSec }: Copy): number | undefined {
  return freedSec === undefined ? trimmedSec : Math.max(freedSec, trimmedSec ?? freedSec);
}
