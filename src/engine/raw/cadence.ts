// Tells a steady series from an irregular one, by the times of some consecutive samples. The result
// decides only how the series is drawn: its numbers come from the samples either way.

/** How many samples are enough to judge by. */
export const CADENCE_SAMPLES = 65;

/** An irregular series is drawn at the largest of these that keeps its samples apart. */
const IRREGULAR_STEPS_SEC = [10, 5, 2, 1];
/** A measured interval is taken for a multiple of the largest of these that its error allows. */
const ROUND_INTERVALS_MS = [3_600_000, 600_000, 60_000, 10_000, 5000, 1000];
/** In a steady series, at least this share of the gaps is one interval. The rest are lost samples. */
const MIN_REGULAR_SHARE = 0.6;
/** A gap of more intervals than this is a silence. A series with many of those is irregular. */
const MAX_LOST_INTERVALS = 4;
const MAX_SILENT_SHARE = 0.2;
/** Two gaps are alike if they differ by no more than this share. */
const GAP_TOLERANCE = 0.05;
/** With fewer gaps, chance can make any series look steady, so the tests are stricter. */
export const FEW_GAPS = 16;
/** Two samples further apart than this are more likely events than a collector's first reports. */
const MAX_SINGLE_GAP_MS = 600_000;
/** What a second's jitter at both ends adds to a gap, with a little room. */
export const USUAL_JITTER_MS = 2100;

export interface Cadence {
  readonly isSteady: boolean;
  /** The step at which the series is drawn, in whole seconds. */
  readonly stepSec: number;
  /** The time between the samples of a steady series; the longest gap of an irregular one. */
  readonly intervalMs: number;
  /** How far a steady series' gaps usually are from the interval. */
  readonly jitterMs: number;
  /** How many gaps this rests on. */
  readonly gapCount: number;
}

/** `timesMs` must be ascending, without repeats. */
export function measureCadence(timesMs: Float64Array): Cadence {
  const gapCount = timesMs.length - 1;
  if (gapCount < 1) return irregular(Infinity, 0, 0);
  const gaps: number[] = [];
  let [shortestMs, longestMs] = [Infinity, 0];
  for (let at = 0; at < gapCount; at++) {
    const gap = timesMs[at + 1]! - timesMs[at]!;
    gaps.push(gap);
    shortestMs = Math.min(shortestMs, gap);
    longestMs = Math.max(longestMs, gap);
  }

  // The fast path: a collector that has lost nothing has gaps that are all alike.
  const spreadMs = longestMs - shortestMs;
  if (gapCount >= FEW_GAPS && spreadMs <= GAP_TOLERANCE * shortestMs) {
    const meanMs = (timesMs[gapCount]! - timesMs[0]!) / gapCount;
    const intervalMs = roundInterval(meanMs, spreadMs / gapCount);
    return steady(intervalMs, Math.max(longestMs - intervalMs, intervalMs - shortestMs), gapCount);
  }

  const medianMs = Float64Array.from(gaps).sort()[(gapCount - 1) >> 1]!;
  const mayBeSteady = gapCount > 1 || medianMs <= MAX_SINGLE_GAP_MS;
  const intervalMs = mayBeSteady ? findInterval(gaps, shortestMs, medianMs) : undefined;
  if (intervalMs === undefined || isOftenSilent(gaps, intervalMs))
    return irregular(shortestMs, longestMs, gapCount);
  return steady(intervalMs, jitterOf(gaps, intervalMs), gapCount);
}

export function steady(intervalMs: number, jitterMs: number, gapCount: number): Cadence {
  return { isSteady: true, stepSec: Math.ceil(intervalMs / 1000), intervalMs, jitterMs, gapCount };
}

/** How far from its tick a sample can be by jitter alone. */
export function toleranceOf({ intervalMs, jitterMs }: Cadence): number {
  // A few gaps may not show all of the jitter, so where there is any, a second is allowed for.
  return Math.min(jitterMs > 0 ? 1.25 * Math.max(jitterMs, 1000) : 1, 0.45 * intervalMs);
}

function irregular(shortestGapMs: number, intervalMs: number, gapCount: number): Cadence {
  const stepSec = IRREGULAR_STEPS_SEC.find((step) => step * 1000 <= shortestGapMs) ?? 1;
  return { isSteady: false, stepSec, intervalMs, jitterMs: 0, gapCount };
}

/** A timer keeps its phase while its samples wander, and a loop that sleeps keeps its gaps alike. */
function findInterval(
  gaps: readonly number[],
  shortestMs: number,
  medianMs: number,
): number | undefined {
  // Where many samples are lost, few gaps are one interval, but all are whole multiples of it.
  const areMultiples = (intervalMs: number): boolean =>
    gaps.every((gap) => Math.abs(offTick(gap, intervalMs)) <= GAP_TOLERANCE * intervalMs);
  const isLossy =
    gaps.length >= FEW_GAPS && medianMs > 1.5 * shortestMs && areMultiples(shortestMs);
  if (isLossy) return roundInterval(shortestMs, 0);

  // Where samples are early and late in turn, no single gap is near the interval, but their mean is.
  const meanMs = gaps.reduce((sum, gap) => sum + gap) / gaps.length;
  for (const guessMs of [medianMs, meanMs]) {
    const intervalMs = fit(gaps, fit(gaps, guessMs, 0.5) ?? guessMs, 0.5);
    if (intervalMs === undefined) continue;
    // One half may hold a restart of the sender, after which its phase is another.
    const halves = [gaps.slice(-2 * FEW_GAPS), gaps.slice(0, 2 * FEW_GAPS)];
    if (halves.some((half) => keepsPhase(half, intervalMs))) return intervalMs;
  }
  const isFew = gaps.length < FEW_GAPS / 2;
  return isFew && !areMultiples(medianMs) ? undefined : fit(gaps, medianMs, GAP_TOLERANCE);
}

function isOftenSilent(gaps: readonly number[], intervalMs: number): boolean {
  const silences = gaps.filter((gap) => gap > (MAX_LOST_INTERVALS + 0.5) * intervalMs);
  return silences.length > MAX_SILENT_SHARE * gaps.length;
}

/** The mean of the gaps near a guess, as round as its error allows, unless too few are near it. */
function fit(gaps: readonly number[], guessMs: number, tolerance: number): number | undefined {
  const isNear = (gap = Infinity): boolean => Math.abs(gap - guessMs) <= tolerance * guessMs;
  const near = gaps.filter((gap) => isNear(gap));
  if (near.length < MIN_REGULAR_SHARE * gaps.length) return undefined;
  const meanMs = near.reduce((sum, gap) => sum + gap) / near.length;

  // Jitter cancels out within an unbroken stretch of gaps, and counts only at its ends.
  const stretches = gaps.filter((gap, at) => isNear(gap) && !isNear(gaps[at - 1])).length;
  const spreadMs = Math.max(...near.map((gap) => Math.abs(gap - meanMs)));
  const unseenMs = near.length < 3 ? Math.min(USUAL_JITTER_MS, meanMs / 5) : 0;
  const endsMs = Math.max(2 * spreadMs * Math.sqrt(stretches), unseenMs);
  return roundInterval(meanMs, endsMs / near.length);
}

/** A thousandth is allowed beside the error, for a sender whose timer is a little slow. */
function roundInterval(meanMs: number, errorMs: number): number {
  for (const unitMs of ROUND_INTERVALS_MS) {
    const roundMs = Math.round(meanMs / unitMs) * unitMs;
    if (roundMs > 0 && Math.abs(roundMs - meanMs) <= errorMs + meanMs / 1000) return roundMs;
  }
  return meanMs;
}

/** Jitter stays within a band as wide as its largest single move. Random gaps wander far beyond that. */
function keepsPhase(gaps: readonly number[], intervalMs: number): boolean {
  let [offsetMs, lowMs, highMs, largestMoveMs] = [0, 0, 0, 0];
  for (const gap of gaps) {
    const moveMs = offTick(gap, intervalMs);
    offsetMs += moveMs;
    lowMs = Math.min(lowMs, offsetMs);
    highMs = Math.max(highMs, offsetMs);
    largestMoveMs = Math.max(largestMoveMs, Math.abs(moveMs));
  }
  const smallMs = Math.max(USUAL_JITTER_MS, GAP_TOLERANCE * intervalMs);
  const widestMs = gaps.length < FEW_GAPS ? smallMs : Math.max(smallMs, 1.5 * largestMoveMs);
  return highMs - lowMs <= Math.min(widestMs, intervalMs / 2);
}

/** Leaves out the largest tenth of the deviations, which can be restarts and extra samples. */
function jitterOf(gaps: readonly number[], intervalMs: number): number {
  const deviations = Float64Array.from(gaps, (gap) => Math.abs(offTick(gap, intervalMs))).sort();
  return deviations[Math.floor(0.9 * gaps.length)]!;
}

/** How far a duration is past the nearest multiple of the interval. */
export function offTick(durationMs: number, intervalMs: number): number {
  return durationMs - Math.round(durationMs / intervalMs) * intervalMs;
}
