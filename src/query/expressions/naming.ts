// How functions name their results, and read names.
import { shorten } from '../../base/text.js';
import { parsePath } from '../../paths/path.js';
import type { Curve } from './curve.js';
import { refuse } from './definition.js';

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

export function listOrigins(curves: readonly Curve[]): string {
  const origins = new Set<string>();
  let length = 0;
  for (const { origin } of curves) {
    if (length > MAX_NAME_LENGTH) break;
    if (!origins.has(origin)) length += origin.length;
    origins.add(origin);
  }
  return [...origins].join();
}

/** As C's `%g`, with which Graphite prints arguments in names. */
export function printArgument(value: number): string {
  const [digits, exponent] = value.toExponential(5).split('e').map(Number) as [number, number];
  if (exponent >= -4 && exponent < 6) return String(Number(value.toPrecision(6)));
  return `${digits}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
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

export function compareNames({ name: first }: Curve, { name: second }: Curve): number {
  return first < second ? -1 : Number(first > second);
}
