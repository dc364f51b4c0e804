// How functions name their results, and read names.
import { shorten } from '../../base/text.js';
import type { Work } from '../../base/work.js';
import { parsePath } from '../../paths/path.js';
import { each, type Curve } from './curve.js';
import { refuse, type Scope } from './definition.js';

/** Room for the longest path. A sum of thousands of series would name them all. */
const MAX_NAME_LENGTH = 10_000;

/** Far more than any path has segments and tags. Each is picked for every series. */
const MAX_NODES = 1024;

export function bounded(name: string): string {
  return shorten(name, MAX_NAME_LENGTH);
}

/** The name of a function's result, which is also its origin. */
export function named(name: string): Pick<Curve, 'name' | 'origin'> {
  return { name: bounded(name), origin: bounded(name) };
}

export function* listOrigins(curves: readonly Curve[]): Work<string> {
  const origins = new Set<string>();
  let length = 0;
  for (const { origin } of curves) {
    if (length > MAX_NAME_LENGTH) break;
    if (!origins.has(origin)) length += origin.length;
    origins.add(origin);
    yield;
  }
  return [...origins].join();
}

export function listNames(curves: readonly Curve[]): string {
  let text = '';
  for (const [index, { name }] of curves.entries()) {
    if (text.length > MAX_NAME_LENGTH) break;
    text += index === 0 ? name : `,${name}`;
  }
  return text;
}

/** Replaces each `mark` in a template. The result is counted before it is made, as it can be long. */
export function replaceWithin(scope: Scope, template: string, mark: string, text: string): string {
  const parts = template.split(mark);
  scope.hold((template.length + parts.length * text.length) / 8);
  return parts.join(text);
}

/** As C's `%g`, with which Graphite prints arguments in names. */
export function printArgument(value: number, precision = 6): string {
  if (!Number.isFinite(value)) return printFloat(value);
  const [digits, exponent] = value
    .toExponential(precision - 1)
    .split('e')
    .map(Number) as [number, number];
  if (exponent >= -4 && exponent < precision) return String(Number(value.toPrecision(precision)));
  return padExponent(`${digits}e${exponent < 0 ? '' : '+'}${exponent}`);
}

/** As Python prints a float, which always has a point or an exponent. Null is `None`. */
export function printFloat(value: number): string {
  if (Number.isNaN(value)) return 'None';
  const size = Math.abs(value);
  if (size >= 1e16 || (size > 0 && size < 1e-4)) return padExponent(value.toExponential());
  return Number.isInteger(value) ? `${value}.0` : String(value);
}

/** C and Python give an exponent at least two digits. */
export function padExponent(text: string): string {
  return text.replace(/(?<=e[+-])\d$/, '0$&');
}

/** The segments of a printed path, or of the first path within a function's name. */
export function nodesOf(name: string): string[] {
  const call = name.endsWith(')') ? /^(?:\w+\()+((?:\\.|\{[^{}]*\}|[^\\,()])*)/s.exec(name) : null;
  return parsePath(call?.[1] ?? name);
}

/** The chosen segments and tags. A number below 0 counts from the end. */
export function pickNodes(curve: Curve, choices: readonly (number | string)[]): string[] {
  if (choices.length > MAX_NODES) refuse(`there are over ${MAX_NODES} nodes`);
  return choices.map((choice) => {
    if (typeof choice === 'number') return curve.nodes.at(choice) ?? '';
    if (Object.hasOwn(curve.tags, choice)) return curve.tags[choice]!;
    return choice === 'name' ? curve.path : '';
  });
}

/** The curves that have each key, in the order in which the keys first come. */
export function* groupBy(
  curves: readonly Curve[],
  keyOf: (curve: Curve) => string,
): Work<Map<string, Curve[]>> {
  const groups = new Map<string, Curve[]>();
  yield* each(curves, (curve) => {
    const key = bounded(keyOf(curve));
    if (!groups.get(key)?.push(curve)) groups.set(key, [curve]);
  });
  return groups;
}

export function groupByNodes(
  curves: readonly Curve[],
  choices: readonly (number | string)[],
): Work<Map<string, Curve[]>> {
  return groupBy(curves, (curve) => pickNodes(curve, choices).join('.'));
}

export function compareNames({ name: first }: Curve, { name: second }: Curve): number {
  return first < second ? -1 : Number(first > second);
}
