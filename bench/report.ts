/** Prints the median, with the lowest and the highest. */
export function printRow(label: string, figures: number[], unit: string, digits: number): void {
  const sorted = figures.toSorted((a, b) => a - b);
  const [median, low, high] = [sorted.length >> 1, 0, -1].map((index) =>
    sorted
      .at(index)!
      .toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits }),
  );
  const spread = low === high ? '' : `  (${low!} to ${high!})`;
  console.log(`${label.padEnd(26)}${median!.padStart(11)}${unit}${spread}`);
}

/** Taken round by round. */
export function printRatio(above: readonly number[], below: readonly number[]): void {
  printRow(
    'Ratio',
    above.map((figure, round) => figure / below[round]!),
    '×',
    2,
  );
}

/** A time counts only if its answer is right, to a Float's precision. */
export function check(who: string, found: number | undefined, expected: number): void {
  if (Math.abs((found ?? NaN) - expected) <= Math.abs(expected) * 2e-7) return;
  throw new Error(`${who} gave ${String(found)} for ${expected}`);
}
