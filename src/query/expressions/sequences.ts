// Arithmetic along one series, in place where it can be. NaN is null.

/** The change from each value to the next. */
export function differentiate(values: Float64Array): void {
  for (let row = values.length - 1; row > 0; row--) values[row]! -= values[row - 1]!;
  values[0] = NaN;
}

/** How much a counter has risen. Where it has fallen, only its bounds can tell. */
export function increases(
  values: Float64Array,
  max: number | undefined,
  min: number | undefined,
): void {
  let previous = NaN;
  for (let row = 0; row < values.length; row++) {
    const isOutside = values[row]! > (max ?? Infinity) || values[row]! < (min ?? -Infinity);
    const value = isOutside ? NaN : values[row]!;
    if (!(value < previous)) values[row] = value - previous;
    else if (max === undefined) values[row] = value - (min ?? NaN);
    else values[row] = max - previous + 1 + value - (min ?? 0);
    previous = value;
  }
}

export function accumulate(values: Float64Array): void {
  for (let row = 0, total = 0; row < values.length; row++) {
    if (!Number.isNaN(values[row])) values[row] = total += values[row]!;
  }
}

/** Fills each gap of at most `longest` rows with the value before it. */
export function fillGaps(values: Float64Array, longest: number): void {
  for (let row = 0, start = 0; row <= values.length; row++) {
    if (row < values.length && Number.isNaN(values[row])) continue;
    if (start > 0 && row > start && row - start <= longest)
      values.fill(values[start - 1]!, start, row);
    start = row + 1;
  }
}

/**
 * For each value after the first `width`, the average of the `width` before it. Taking values off a
 * running sum would leave a spike's rounding behind. So each window is the end of one block of that
 * width and the start of the next, and both are added up afresh.
 */
export function averageWindows(
  values: Float64Array,
  width: number,
  leastShare: number,
): Float64Array {
  const averages = new Float64Array(values.length - width).fill(NaN);
  const [sums, counts] = [new Float64Array(width), new Uint32Array(width)];
  for (let block = 0; width > 0 && block < averages.length; block += width) {
    for (let at = width - 1, sum = 0, count = 0; at >= 0; at--) {
      sums[at] = sum += values[block + at] || 0;
      counts[at] = count += Number(!Number.isNaN(values[block + at]));
    }
    for (let at = 0, sum = 0, count = 0; at < width && block + at < averages.length; at++) {
      const filled = counts[at]! + count;
      if (filled / width >= leastShare) averages[block + at] = (sums[at]! + sum) / filled;
      sum += values[block + width + at] || 0;
      count += Number(!Number.isNaN(values[block + width + at]));
    }
  }
  return averages;
}

/** Makes each Float the decimal that was sent, if that had up to 7 digits, for sums that need more. */
export function restoreDecimals(values: Float64Array): void {
  for (let row = 0; row < values.length; row++) {
    const value = values[row]!;
    const scale = 10 ** Math.max(0, 6 - Math.floor(Math.log10(Math.abs(value))));
    const decimal = Math.round(value * scale) / scale;
    if (Math.fround(decimal) === value) values[row] = decimal;
  }
}
