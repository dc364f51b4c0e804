// Graphite's ways to make one value of many. NaN is its null: left out, and the result of no values.
import { withArrays } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import type { AggregateFunction } from '../consolidation.js';
import { inPieces, PIECE_ROWS, sortRows } from '../pieces.js';

export type Operation =
  'add' | 'subtract' | 'multiply' | 'power' | 'min' | 'max' | 'first' | 'last';

interface Basics {
  /** What to ask of the store for the samples within one row. */
  readonly consolidation: AggregateFunction;
  /** Whether it makes a single value that same value. */
  readonly keepsSingle: boolean;
  /** Whether its result depends on the number of nulls. */
  readonly countsNulls?: boolean;
}

/** One that needs the values only one at a time. */
export interface Running extends Basics {
  readonly operation: Operation;
  /** From the operation's result, the number of values, and that number with the nulls. */
  readonly finish?: (result: number, count: number, length: number) => number;
}

/** One that needs all values at once, in their order of size. There is at least one. */
export interface Ranking extends Basics {
  readonly ofSorted: (values: Float64Array) => number;
}

export type Reducer = Running | Ranking;

const plain = { consolidation: 'avg', keepsSingle: true } as const;
const average: Running = { ...plain, operation: 'add', finish: (sum, count) => sum / count };
const sum: Running = { ...plain, operation: 'add', consolidation: 'sum' };
const last: Running = { ...plain, operation: 'last', consolidation: 'last' };
/** For a result that is null if any value is. */
const ofAll: Omit<Running, 'operation'> = {
  ...plain,
  countsNulls: true,
  finish: (result, count, length) => (count < length ? NaN : result),
};
const range: Ranking = {
  consolidation: 'avg',
  keepsSingle: false,
  ofSorted: (values) => values.at(-1)! - values[0]!,
};

export const REDUCERS = {
  average,
  avg: average,
  avg_zero: { ...average, countsNulls: true, finish: (total, _, length) => total / length },
  median: {
    ...plain,
    ofSorted: (values) => (values[(values.length - 1) >> 1]! + values[values.length >> 1]!) / 2,
  },
  sum,
  total: sum,
  min: { ...plain, operation: 'min', consolidation: 'min' },
  max: { ...plain, operation: 'max', consolidation: 'max' },
  diff: { ...plain, operation: 'subtract' },
  stddev: { consolidation: 'avg', keepsSingle: false, ofSorted: standardDeviation },
  count: {
    consolidation: 'avg',
    keepsSingle: false,
    operation: 'first',
    finish: (_, count) => count,
  },
  range,
  rangeOf: range,
  multiply: { ...ofAll, operation: 'multiply' },
  first: { ...plain, operation: 'first', consolidation: 'first' },
  last,
  current: last,
} satisfies Record<string, Reducer>;

export type ReducerName = keyof typeof REDUCERS;

export const REDUCER_NAMES = Object.keys(REDUCERS) as ReducerName[];

/** The first value to the power of the second, that to the power of the third, and so on. */
export const POWER: Running = { ...ofAll, operation: 'power' };

/** The value at rank `percent` × (count + 1) / 100, or else the next one up. */
export function percentile(percent: number, interpolates: boolean): Ranking {
  const ofSorted = (values: Float64Array): number => {
    const rank = Math.min(Math.max((percent / 100) * (values.length + 1), 1), values.length);
    const [below, above] = [values[Math.floor(rank) - 1]!, values[Math.ceil(rank) - 1]!];
    return interpolates ? below + (rank % 1) * (above - below) : above;
  };
  return { ...plain, ofSorted };
}

export function operate(operation: Operation, result: number, value: number): number {
  switch (operation) {
    case 'add':
      return result + value;
    case 'subtract':
      return result - value;
    case 'multiply':
      return result * value;
    case 'power':
      return power(result, value);
    case 'min':
      return Math.min(result, value);
    case 'max':
      return Math.max(result, value);
    case 'first':
      return result;
    case 'last':
      return value;
  }
}

/** NaN where there is no real and finite result. */
export function power(base: number, exponent: number): number {
  const result = base ** exponent;
  return Number.isFinite(result) && !Number.isNaN(base) ? result : NaN;
}

/** How many of the rows in a range are not null. */
export function countValues(values: Float64Array, from: number, to: number): number {
  let count = 0;
  for (let row = from; row < to; row++) if (!Number.isNaN(values[row])) count++;
  return count;
}

export function finish(reducer: Running, result: number, count: number, length: number): number {
  if (count === 0) return NaN;
  return reducer.finish ? reducer.finish(result, count, length) : result;
}

/** It cannot pause. `reduceRows` is for a range that may be long. */
export function reduceRange(
  reducer: Reducer,
  values: Float64Array,
  from = 0,
  to = values.length,
): number {
  if ('ofSorted' in reducer) return reduceSorted(reducer, values.slice(from, to).sort());
  const running = { result: NaN, count: 0 };
  addRange(reducer, running, values, from, to);
  return finish(reducer, running.result, running.count, to - from);
}

export function* reduceRows(reducer: Reducer, values: Float64Array): Work<number> {
  if (values.length <= PIECE_ROWS) return reduceRange(reducer, values);
  if ('ofSorted' in reducer) {
    return reduceSorted(reducer, yield* withArrays(2 * values.byteLength, sortRows(values)));
  }
  const running = { result: NaN, count: 0 };
  yield* inPieces(0, values.length, (from, to) => {
    addRange(reducer, running, values, from, to);
  });
  return finish(reducer, running.result, running.count, values.length);
}

function addRange(
  { operation }: Running,
  running: { result: number; count: number },
  values: Float64Array,
  from: number,
  to: number,
): void {
  let { result, count } = running;
  for (let index = from; index < to; index++) {
    const value = values[index]!;
    if (Number.isNaN(value)) continue;
    result = count++ === 0 ? value : operate(operation, result, value);
  }
  running.result = result;
  running.count = count;
}

/** NaN is sorted last. */
function reduceSorted(reducer: Ranking, sorted: Float64Array): number {
  let count = sorted.length;
  while (count > 0 && Number.isNaN(sorted[count - 1])) count--;
  return count === 0 ? NaN : reducer.ofSorted(sorted.subarray(0, count));
}

function standardDeviation(values: Float64Array): number {
  const mean = reduceRange(average, values);
  let squares = 0;
  for (let index = 0; index < values.length; index++) squares += (values[index]! - mean) ** 2;
  return Math.sqrt(squares / values.length);
}
