// What a part of a roll-up answers, as bytes for another process. Numbers are little-endian doubles.
import { Coverage } from './coverage.js';
import { Totals } from './totals.js';

const DOUBLE_BYTES = 8;
const TOTALS_COLUMNS = 5;

/** Four numbers, and then three for each stretch of time. */
export function encodeCoverage(coverage: Coverage): Uint8Array {
  const { baseSec, newestSec, openedMs, hasStraggler, zones } = coverage;
  return encode([[baseSec, newestSec, openedMs, Number(hasStraggler)], ...zones.stretches()]);
}

export function isCoverage({ byteLength }: Uint8Array): boolean {
  const count = byteLength / DOUBLE_BYTES;
  return count >= 4 && (count - 4) % 3 === 0;
}

export function decodeCoverage(bytes: Uint8Array): Coverage {
  const numbers = decode(bytes);
  const coverage = new Coverage(numbers[0]!);
  coverage.addNewest(numbers[1]!, numbers[2]!, numbers[3] === 1);
  for (let at = 4; at < numbers.length; at += 3) {
    coverage.zones.addStretch(numbers[at]!, numbers[at + 1]!, numbers[at + 2]!);
  }
  return coverage;
}

/** The start, the step and the number of cells, and then each column. */
export function encodeTotals({ startSec, stepSec, length, columns }: Totals): Uint8Array {
  return encode([[startSec, stepSec, length], ...columns]);
}

export function isTotals(bytes: Uint8Array): boolean {
  const count = bytes.byteLength / DOUBLE_BYTES;
  const length = count >= 3 ? decode(bytes.subarray(0, 3 * DOUBLE_BYTES))[2]! : NaN;
  return Number.isInteger(length) && count === 3 + TOTALS_COLUMNS * length;
}

export function decodeTotals(bytes: Uint8Array): Totals {
  const numbers = decode(bytes);
  const totals = new Totals(numbers[0]!, numbers[1]!, numbers[2]!);
  let at = 3;
  for (const column of totals.columns) column.set(numbers.subarray(at, (at += column.length)));
  return totals;
}

function encode(lists: readonly (readonly number[] | Float64Array)[]): Uint8Array {
  const count = lists.reduce((sum, list) => sum + list.length, 0);
  const view = new DataView(new ArrayBuffer(count * DOUBLE_BYTES));
  let index = 0;
  for (const list of lists) {
    for (const number of list) view.setFloat64(DOUBLE_BYTES * index++, number, true);
  }
  return new Uint8Array(view.buffer);
}

function decode({ buffer, byteOffset, byteLength }: Uint8Array): Float64Array {
  const view = new DataView(buffer, byteOffset, byteLength);
  const numbers = new Float64Array(byteLength / DOUBLE_BYTES);
  return numbers.map((_, index) => view.getFloat64(DOUBLE_BYTES * index, true));
}
