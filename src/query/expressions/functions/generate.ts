// The functions that make a series without reading any.
import { LimitError } from '../../../base/limits.js';
import { ALL_TIME } from '../../../base/time.js';
import { ready, type Work } from '../../../base/work.js';
import { normalizeName } from '../../../paths/path.js';
import type { Grid } from '../../grid.js';
import { mapRows } from '../../pieces.js';
import type { Curve, SampleAccess } from '../curve.js';
import {
  define,
  float,
  integer,
  many,
  moment,
  optional,
  refuse,
  startingAs,
  string,
  type Definition,
  type Scope,
} from '../definition.js';
import { named, nodesOf, printFloat } from '../naming.js';
import { REDUCERS } from '../reducers.js';

const DEFAULT_STEP_SEC = 60;

const STEP = optional(integer('step'), DEFAULT_STEP_SEC);
const LABEL = optional(string('label'));
const COLOR = optional(string('color'));

export const GENERATE: readonly Definition[] = [
  define({
    name: 'constantLine',
    description: 'A level line, with points at the start, the middle and the end.',
    parameters: [float('value')],
    apply: (scope, value) => ready([constant(scope, value, printFloat(value))]),
  }),
  define({
    name: 'threshold',
    description: 'The same, with a name.',
    parameters: [float('value'), LABEL, COLOR],
    apply: (scope, value, label) => ready([constant(scope, value, label ?? printFloat(value))]),
  }),
  define({
    name: 'verticalLine',
    description: 'The value 1 at one time, if that is in the range.',
    parameters: [startingAs(moment('ts'), '-1h'), LABEL, COLOR],
    apply(scope, time, label) {
      const atSec = time(scope);
      if (atSec < scope.period.start || atSec > scope.period.end) return ready([]);
      const read = readByTime((timeSec) => (timeSec === atSec ? 1 : NaN));
      const line = generated(scope, label ?? `verticalLine(${atSec})`, 1, read);
      return ready([{ ...line, held: { start: atSec, end: atSec } }]);
    },
  }),
  define({
    name: 'events',
    description:
      'The number of events that start in each second and have all of the tags. `*` is any event.',
    parameters: [startingAs(many(string('tags')), '*')],
    apply(scope, tags) {
      const { limits } = scope;
      const events = scope.events ?? refuse('the library has no events');
      if (tags.length > limits.filters)
        throw LimitError.of(limits, 'filters', 'there are too many tags');
      const wanted = tags.filter((tag) => tag !== '*').map(normalizeName);
      function* read(grid: Grid): Work<Float64Array> {
        const counts = new Float64Array(grid.rowCount).fill(NaN);
        yield* events.visitStarts(grid.period, wanted, (startSec) => {
          const row = grid.rowAt(startSec);
          counts[row] = (counts[row]! || 0) + 1;
        });
        return counts;
      }
      const curve = generated(scope, `events("${tags.join('", "')}")`, 1, read);
      const readRows: SampleAccess['readRows'] = (grid, func) =>
        func === 'sum' ? read(grid) : undefined;
      return ready([{ ...curve, defaultReducer: REDUCERS.sum, samples: { readRows } }]);
    },
  }),
  define({
    name: 'timeFunction',
    aliases: ['time'],
    description: "Each point's own time in seconds.",
    parameters: [startingAs(string('name'), 'time'), STEP],
    apply: (scope, name, stepSec) => ready([generated(scope, name, stepSec, readByTime(Number))]),
  }),
  define({
    name: 'identity',
    description: 'The same, at a step of a minute.',
    parameters: [startingAs(string('name'), 'time')],
    apply(scope, name) {
      const curve = generated(scope, name, DEFAULT_STEP_SEC, readByTime(Number));
      return ready([{ ...curve, origin: `identity("${name}")` }]);
    },
  }),
  define({
    name: 'sinFunction',
    aliases: ['sin'],
    description: "The sine of each point's time in seconds.",
    parameters: [startingAs(string('name'), 'sine'), optional(float('amplitude'), 1), STEP],
    apply: (scope, name, amplitude, stepSec) =>
      ready([
        generated(
          scope,
          name,
          stepSec,
          readByTime((timeSec) => Math.sin(timeSec) * amplitude),
        ),
      ]),
  }),
  define({
    name: 'randomWalkFunction',
    aliases: ['randomWalk'],
    description: 'Starts at 0, and moves at random by up to a half in each step.',
    parameters: [startingAs(string('name'), 'random'), STEP],
    apply: (scope, name, stepSec) =>
      ready([
        generated(scope, name, stepSec, ({ rowCount }) => {
          let value = 0;
          return mapRows(
            new Float64Array(rowCount),
            (_, row) => row && (value += Math.random() - 0.5),
          );
        }),
      ]),
  }),
];

export function constant(scope: Scope, value: number, name = String(value)): Curve {
  const stepSec = Math.max(1, Math.floor((scope.period.end - scope.period.start) / 2));
  return {
    ...generated(scope, name, stepSec, ({ rowCount }) =>
      ready(new Float64Array(rowCount).fill(value)),
    ),
    origin: `constantLine(${name})`,
    nodes: [name],
    isConstant: true,
  };
}

/** Stands in for a series that a function needs, and that is not there. */
export function missing(scope: Scope): Curve {
  return { ...constant(scope, NaN), ...named('MISSING') };
}

export function readByTime(valueAt: (timeSec: number) => number): Curve['read'] {
  return (grid) => mapRows(new Float64Array(grid.rowCount), (_, row) => valueAt(grid.timeOf(row)));
}

/** Its first row starts with the period. */
export function generated(
  { period }: Scope,
  name: string,
  stepSec: number,
  read: Curve['read'],
): Curve {
  if (stepSec < 1) refuse('the step must be at least a second');
  return {
    ...named(name),
    path: named(name).name,
    nodes: nodesOf(name),
    tags: {},
    unit: undefined,
    isFloat: false,
    stepSec,
    phaseSec: period.start % stepSec,
    held: ALL_TIME,
    read,
  };
}
