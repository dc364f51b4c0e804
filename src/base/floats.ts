// Values that were stored with a Float's 24 bits are printed with no more digits than those have.

/** The double with the fewest digits that rounds to this Float. */
export function shortestFloat(float: number): number {
  for (let digits = 1; ; digits++) {
    const candidate = Number(float.toPrecision(digits));
    if (Math.fround(candidate) === float) return candidate;
  }
}

/** A value as people wrote it, if it came from Floats: 451.3, not 451.29998779296875. */
export function shortestAs(value: number, isFloat: boolean): number {
  const float = Math.fround(value);
  return isFloat && Number.isFinite(float) ? shortestFloat(float) : value;
}
