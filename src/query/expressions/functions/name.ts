import { quote } from '../../../base/errors.js';
import { holdObjects } from '../../../base/memory-meter.js';
import type { Work } from '../../../base/work.js';
import type { Regex } from '../../regex.js';
import { each, type Curve } from '../curve.js';
import {
  define,
  integer,
  label,
  many,
  node,
  nodeOrTag,
  optional,
  refuse,
  regex,
  series,
  startingAs,
  string,
  type Definition,
  type Scope,
} from '../definition.js';
import { bounded, nodesOf, pickNodes } from '../naming.js';
import { perSeries } from './derive.js';

export const NAME: readonly Definition[] = [
  define({
    name: 'alias',
    description: 'Gives each series this name.',
    parameters: [series(), startingAs(label('newName'), 'alias')],
    apply(_, curves, name) {
      const nodes = nodesOf(name);
      return each(curves, (curve) => ({ ...curve, name, nodes }));
    },
  }),
  perSeries(
    'aliasByNode',
    'Names each series after segments of its path, counted from 0, or after tags.',
    [many(nodeOrTag('nodes'))],
    (curve, [choices], scope) => nameAfterNodes(curve, choices, scope),
  ),
  perSeries('aliasByMetric', 'Names each series after the last segment of its path.', [], (curve) =>
    nameAfter(curve, curve.nodes.slice(-1)),
  ),
  perSeries(
    'substr',
    'Names each series after its segments from a start to before a stop. A stop of 0 is the end.',
    [optional(node('start'), 0), optional(node('stop'), 0)],
    (curve, [start, stop]) => nameAfter(curve, curve.nodes.slice(start, stop || undefined)),
  ),
  changeCase('upper', (text) => text.toUpperCase()),
  changeCase('lower', (text) => text.toLowerCase()),
  define({
    name: 'aliasSub',
    description: 'Replaces each match of a regular expression in the names.',
    parameters: [series(), regex('search'), string('replace')],
    *apply(_, curves, search, replacement) {
      const names = yield* substitute(curves, search, replacement);
      return yield* each(names, (name, index) => ({
        ...curves[index]!,
        name,
        nodes: nodesOf(name),
      }));
    },
  }),
];

/** The curves' names, with each match replaced. */
export function* substitute(
  curves: readonly Curve[],
  search: Regex,
  replacement: string,
): Work<string[]> {
  const pieces = parseReplacement(replacement, search);
  const names: string[] = [];
  for (const curve of curves) {
    const name = bounded(yield* replaceAll(curve.name, search, pieces));
    holdObjects(name.length);
    names.push(name);
    yield;
  }
  return names;
}

export function nameAfterNodes(
  curve: Curve,
  choices: readonly (number | string)[],
  scope: Scope,
): Curve {
  scope.hold(choices.length);
  return nameAfter(curve, pickNodes(curve, choices));
}

function changeCase(kind: string, change: (text: string) => string): Definition {
  return perSeries(
    kind,
    `Puts the names in ${kind} case, or only their letters at some positions, counted from 0.`,
    [optional(many(integer('pos')))],
    (curve, [positions], scope) => {
      if (!positions?.length) {
        return { ...curve, name: bounded(change(curve.name)), nodes: curve.nodes.map(change) };
      }
      scope.hold(positions.length);
      const letters = Array.from(curve.name);
      for (const position of new Set(positions)) {
        const at = position < 0 ? position + letters.length : position;
        if (letters[at] !== undefined) letters[at] = change(letters[at]);
      }
      const name = bounded(letters.join(''));
      return { ...curve, name, nodes: nodesOf(name) };
    },
  );
}

function nameAfter(curve: Curve, nodes: readonly string[]): Curve {
  return { ...curve, name: bounded(nodes.join('.')), nodes };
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
