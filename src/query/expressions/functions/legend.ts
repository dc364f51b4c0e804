// The functions that write values into the names of series, laid out as Graphite does.
import { shortestAs } from '../../../base/floats.js';
import type { Work } from '../../../base/work.js';
import { each, type Curve } from '../curve.js';
import {
  choice,
  define,
  many,
  optional,
  refuse,
  regex,
  series,
  startingAs,
  string,
  type Definition,
  type Scope,
} from '../definition.js';
import { bounded, nodesOf, padExponent, printArgument, printFloat } from '../naming.js';
import { REDUCER_NAMES, REDUCERS, type ReducerName } from '../reducers.js';
import { statistic } from '../statistic.js';
import { perSeries } from './derive.js';
import { substitute } from './name.js';
import { rename } from './style.js';

const SYSTEMS = {
  si: { base: 1000, prefixes: ['', 'k', 'M', 'G', 'T', 'P'] },
  binary: { base: 1024, prefixes: ['', 'Ki', 'Mi', 'Gi', 'Ti', 'Pi'] },
};

type System = keyof typeof SYSTEMS;

const SYSTEM_NAMES = Object.keys(SYSTEMS) as System[];
/** Each one reads every series once more. */
const MAX_LEGEND_VALUES = 32;
const CACTI_COLUMNS = [
  ['Current', 'last'],
  ['Max', 'max'],
  ['Min', 'min'],
] as const;
const PLACEHOLDER = /%%|%(\d\d?)?(?:\.(\d\d?))?([difegs])/g;

export const LEGEND: readonly Definition[] = [
  perSeries(
    'legendValue',
    "Adds functions of the series' values to its name. With `si` or `binary` last, they get prefixes such as k.",
    [startingAs(many(choice('valuesTypes', 'string', [...REDUCER_NAMES, ...SYSTEM_NAMES])), 'avg')],
    function* (curve, [words], scope) {
      if (words.length > MAX_LEGEND_VALUES) refuse(`there are over ${MAX_LEGEND_VALUES} values`);
      const system = words.findLast(isSystem);
      let { name } = curve;
      for (const func of words) {
        if (isSystem(func)) continue;
        const value = yield* valueOf(scope, curve, func);
        const plain = func === 'count' ? value : printFloat(value);
        if (!system) name += ` (${func}: ${plain})`;
        else name = name.padEnd(20) + func.padEnd(5) + printAmount(value, system).padEnd(10);
      }
      return rename(curve, name);
    },
  ),
  define({
    name: 'cactiStyle',
    description: 'Adds the last value, the maximum and the minimum to the names, in columns.',
    parameters: [
      series(),
      optional(choice('system', 'string', SYSTEM_NAMES)),
      optional(string('units')),
    ],
    *apply(scope, curves, system, units) {
      const lengths = yield* each(curves, ({ name }) => name.length);
      const nameWidth = lengths.reduce((widest, length) => Math.max(widest, length), 0);
      scope.hold((curves.length * nameWidth) / 8);
      const names = yield* each(curves, ({ name }) => `${name.padEnd(nameWidth)} `);
      for (const [heading, func] of CACTI_COLUMNS) {
        const texts: string[] = [];
        let width = 0;
        for (const curve of curves) {
          const value = yield* valueOf(scope, curve, func);
          texts.push(Number.isNaN(value) ? 'nan' : printAmount(value, system, units));
          width = Math.max(width, printAmount(Math.trunc(value || 3), system, units).length + 3);
        }
        yield* each(texts, (text, index) => (names[index]! += `${heading}:${text.padEnd(width)} `));
      }
      return yield* each(curves, (curve, index) => rename(curve, names[index]!));
    },
  }),
  define({
    name: 'aliasQuery',
    description:
      'Names each series after the last value of the target that a replacement makes of its name. ' +
      'In the new name, `%d`, `%g` or `%.2f` stands for that value.',
    parameters: [series(), regex('search'), string('replace'), startingAs(string('newName'), '%g')],
    *apply(scope, curves, search, replacement, format) {
      const lists = yield* scope.evaluate(yield* substitute(curves, search, replacement));
      const renamed: Curve[] = [];
      for (const [index, [found]] of lists.entries()) {
        const name = bounded(fillIn(format, found ? yield* valueOf(scope, found, 'last') : NaN));
        renamed.push({ ...curves[index]!, name, nodes: nodesOf(name) });
        yield;
      }
      return renamed;
    },
  }),
];

function isSystem(word: string): word is System {
  return word in SYSTEMS;
}

function* valueOf(scope: Scope, curve: Curve, func: ReducerName): Work<number> {
  return shortestAs(yield* statistic(scope, curve, REDUCERS[func]), curve.isFloat);
}

/** As in `1.50k`, or with units, `1.50 kB`. */
function printAmount(value: number, system?: System, units?: string): string {
  if (Number.isNaN(value)) return 'None';
  const { base, prefixes } = system ? SYSTEMS[system] : { base: 1, prefixes: [''] };
  const power = Math.max(
    0,
    prefixes.findLastIndex((_, index) => Math.abs(value) >= base ** index),
  );
  return `${(value / base ** power).toFixed(2)}${units ? ' ' : ''}${prefixes[power]!}${units ?? ''}`;
}

/** As much of Python's `%` operator as a number needs. */
function fillIn(format: string, value: number): string {
  return format.replace(PLACEHOLDER, (_, width?: string, digits?: string, kind?: string) => {
    if (kind === undefined) return '%';
    const text = printAs(kind, value, Number(digits ?? 6));
    return text.padStart(Number(width ?? 0), width?.startsWith('0') && value >= 0 ? '0' : ' ');
  });
}

function printAs(kind: string, value: number, digits: number): string {
  if (kind === 's' || !Number.isFinite(value)) return printFloat(value);
  if (kind === 'f') return value.toFixed(digits);
  if (kind === 'e') return padExponent(value.toExponential(digits));
  return kind === 'g' ? printArgument(value, Math.max(1, digits)) : String(Math.trunc(value));
}
