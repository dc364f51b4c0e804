/** Prints the median, with the lowest and the highest. */
export function printRow(label: string, figures: number[], unit: string, digits: number): void {
  const sorted = figures.toSorted((a, b) => a - b);
  const [median, low, high] = [sorted.length >> 1, 0, -1].map((index) =>
    sorted
      .at(index)!
      .toLocaleString('en', { minimumFractionDigits: digits, maximumFractionDigits: digits }),
  );
  console.log(`${label.padEnd(24)}${median!.padStart(11)}${unit}  (${low!} to ${high!})`);
}
