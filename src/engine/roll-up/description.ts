// What a roll-up needs to know of its children before it has a step of its own.

/** The steps among some children. Each is 0 if there is no such child. */
export interface Steps {
  /** The largest step that rests on more than one interval. */
  largestSureSec: number;
  smallestSec: number;
  widestCellSec: number;
}

export interface Description {
  seriesCount: number;
  /** Undefined unless all of the children have the same. */
  unit: string | undefined;
  isFloat: boolean;
  /** Whether any child is raw, and whether all are irregular. */
  isRaw: boolean;
  isIrregular: boolean;
  /** Of the children that have samples in the period. */
  readonly present: Steps;
  readonly all: Steps;
}

export function describeNone(): Description {
  const none = (): Steps => ({ largestSureSec: 0, smallestSec: 0, widestCellSec: 0 });
  return {
    seriesCount: 0,
    unit: undefined,
    isFloat: true,
    isRaw: false,
    isIrregular: true,
    present: none(),
    all: none(),
  };
}

export function mergeDescription(whole: Description, part: Readonly<Description>): void {
  if (part.seriesCount === 0) return;
  whole.unit = whole.seriesCount === 0 || whole.unit === part.unit ? part.unit : undefined;
  whole.seriesCount += part.seriesCount;
  whole.isFloat &&= part.isFloat;
  whole.isRaw ||= part.isRaw;
  whole.isIrregular &&= part.isIrregular;
  mergeSteps(whole.present, part.present);
  mergeSteps(whole.all, part.all);
}

/**
 * The largest step of the children that have samples in the period. A new series has too few
 * samples to show its interval, so until it has three, the roll-up uses that of the others.
 */
export function agreeOnStep({ present, all }: Description): number {
  const { largestSureSec, smallestSec, widestCellSec } = present.smallestSec > 0 ? present : all;
  return Math.max(largestSureSec || smallestSec, widestCellSec);
}

export function mergeSteps(whole: Steps, part: Readonly<Steps>): void {
  if (part.smallestSec === 0) return;
  whole.largestSureSec = Math.max(whole.largestSureSec, part.largestSureSec);
  whole.smallestSec = Math.min(whole.smallestSec || Infinity, part.smallestSec);
  whole.widestCellSec = Math.max(whole.widestCellSec, part.widestCellSec);
}
