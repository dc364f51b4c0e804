// Adds runs of Floats that lie in one slab. Each total gets its values in the order of the runs, so it
// is the same to the last bit as with a plain loop.

/** How many runs the fast path reads side by side. */
export const RUNS_AT_ONCE = 8;

/** For the totals from index `from` up to `to`. Run `n` has the value for total `i` at `offsets[n] + i`. */
export interface FloatRuns {
  readonly floats: Float32Array;
  readonly offsets: Int32Array;
  readonly from: number;
  readonly to: number;
}

/** Adds each value that is not NaN to its sum, and counts it. */
export function addFloatRuns(runs: FloatRuns, sums: Float64Array, counts: Float64Array): void {
  const { floats, offsets, from, to } = runs;
  // Gaps are rare, so all values are counted, and those are taken off.
  for (let i = from; i < to; i++) counts[i]! += offsets.length;
  for (let first = 0; first < offsets.length; first += RUNS_AT_ONCE) {
    const end = Math.min(first + RUNS_AT_ONCE, offsets.length);
    const isFull = end - first === RUNS_AT_ONCE;
    for (let i = from; i < to; i++) {
      if (isFull) i = addUntilGap(runs, first, i, sums);
      for (let run = first; run < end && i < to; run++) {
        const value = floats[offsets[run]! + i]!;
        if (Number.isNaN(value)) counts[i]!--;
        else sums[i]! += value;
      }
    }
  }
}

/**
 * The fast path, in which eight values share the work on their total, and one test for a gap. Returns the
 * index at which it stopped. Anything more in this loop would leave V8 short of registers.
 */
function addUntilGap(runs: FloatRuns, first: number, from: number, sums: Float64Array): number {
  const { floats, offsets } = runs;
  const to = runs.to | 0;
  const a = offsets[first]!;
  const b = offsets[first + 1]!;
  const c = offsets[first + 2]!;
  const d = offsets[first + 3]!;
  const e = offsets[first + 4]!;
  const f = offsets[first + 5]!;
  const g = offsets[first + 6]!;
  const h = offsets[first + 7]!;
  for (let i = from | 0; i < to; i++) {
    let sum = sums[i]! + floats[(a + i) | 0]! + floats[(b + i) | 0]!;
    sum = sum + floats[(c + i) | 0]! + floats[(d + i) | 0]! + floats[(e + i) | 0]!;
    sum = sum + floats[(f + i) | 0]! + floats[(g + i) | 0]! + floats[(h + i) | 0]!;
    if (Number.isNaN(sum)) return i;
    sums[i] = sum;
  }
  return to;
}
