import { quote } from '../../../base/errors.js';
import { ALL_TIME } from '../../../base/time.js';
import { ready, type Work } from '../../../base/work.js';
import type { Regex } from '../../regex.js';
import { each, type Curve } from '../curve.js';
import {
  define,
  float,
  label,
  many,
  nodeOrTag,
  refuse,
  regex,
  series,
  string,
  type Definition,
  type Scope,
} from '../definition.js';
import { bounded, nodesOf, pickNodes } from '../naming.js';

export const NAME: readonly Definition[] = [
  define({
    name: 'alias',
    description: 'Gives each series this name.',
    parameters: [series(), label('newName')],
    apply(_, curves, name) {
      const nodes = nodesOf(name);
      return each(curves, (curve) => ({ ...curve, name, nodes }));
    },
  }),
  define({
    name: 'aliasByNode',
    description: 'Names each series after segments of its path, counted from 0, or after tags.',
    parameters: [series(), many(nodeOrTag('nodes'))],
    apply: (scope, curves, choices) =>
      each(curves, (curve) => {
        scope.hold(choices.length);
        const nodes = pickNodes(curve, choices);
        return { ...curve, name: bounded(nodes.join('.')), nodes };
      }),
  }),
  define({
    name: 'aliasSub',
    description: 'Replaces each match of a regular expression in the names.',
    parameters: [series(), regex('search'), string('replace')],
    *apply(_, curves, search, replacement) {
      const pieces = parseReplacement(replacement, search);
      const renamed: Curve[] = [];
      for (const curve of curves) {
        const name = bounded(yield* replaceAll(curve.name, search, pieces));
        renamed.push({ ...curve, name, nodes: nodesOf(name) });
        yield;
      }
      return renamed;
    },
  }),
];

export const SPECIAL: readonly Definition[] = [
  define({
    name: 'constantLine',
    description: 'A level line, with points at the start, the middle and the end.',
    parameters: [float('value')],
    apply: (scope, value) =>
      ready([constant(scope, value, String(value).replace(/^-?\d+$/, '$&.0'))]),
  }),
];

export function constant({ period }: Scope, value: number, name = String(value)): Curve {
  const stepSec = Math.max(1, Math.floor((period.end - period.start) / 2));
  return {
    name,
    path: name,
    origin: `constantLine(${name})`,
    nodes: [name],
    tags: {},
    unit: undefined,
    isFloat: false,
    isConstant: true,
    stepSec,
    phaseSec: period.start % stepSec,
    held: ALL_TIME,
    read: ({ rowCount }) => ready(new Float64Array(rowCount).fill(value)),
  };
}

/** Texts, and the numbers of groups. As in Python, a group is `\1`, `\g<1>` or `\g<name>`. */
function parseReplacement(replacement: string, search: Regex): (string | number)[] {
  return replacement.split(/\\(\\|\d\d?|g<\w+>)/).map((piece, index) => {
    if (index % 2 === 0 || piece === '\\') return piece;
    const name = piece.replace(/^g<|>$/g, '');
    const group = /^\d+$/.test(name) ? Number(name) : search.namedGroups()[name];
    if (group !== undefined && group <= search.groupCount()) return group;
    return refuse(`the regular expression has no group ${quote(name)}`);
  });
}

function* replaceAll(
  text: string,
  search: Regex,
  pieces: readonly (string | number)[],
): Work<string> {
  const matcher = search.matcher(text);
  let replaced = '';
  let at = 0;
  for (; matcher.find(); at = matcher.end()) {
    replaced += text.slice(at, matcher.start());
    for (const piece of pieces) {
      replaced += typeof piece === 'string' ? piece : (matcher.group(piece) ?? '');
    }
    replaced = bounded(replaced);
    yield;
  }
  return replaced + text.slice(at);
}
