// The answer to `/functions`. Grafana's editor builds its menu from it, and decides by each
// parameter's type whether to quote its argument.
import type { Parameter } from '../../query/expressions/definition.js';
import { signatureOf } from '../../query/expressions/expression.js';
import { GROUPS } from '../../query/expressions/table.js';

/** What the editor inserts for a required parameter that suggests nothing itself, by its type. */
const FIRST_VALUES: Readonly<Record<string, string | number>> = {
  float: 1,
  integer: 1,
  // This is the host in a path that starts with a cluster.
  node: 1,
  nodeOrTag: 1,
  tag: 'name',
  aggFunc: 'average',
  aggOrSeriesFunc: 'average',
};
/** The editor's names for the panel's other queries. */
const OTHER_QUERIES = ['#B', '#A', '#C', '#D'];
const UNQUOTED_TYPES = ['seriesList', 'float', 'integer', 'node'];

/** It has the short names too, as the editor cannot open a target with a name that is not listed. */
export const FUNCTION_LIST = Object.fromEntries(
  Object.entries(GROUPS).flatMap(([group, definitions]) =>
    definitions.flatMap((definition) => {
      const { description, parameters, aliases = [] } = definition;
      const params = keepInPlace(parameters.map(describe));
      return [definition.name, ...aliases].map((name) => {
        const signature = signatureOf({ ...definition, name });
        return [name, { name, function: signature, group, description, params }] as const;
      });
    }),
  ),
);

type Entry = Pick<Parameter, 'name' | 'type' | 'required' | 'default' | 'suggestions'>;

/**
 * The editor opens a field with choices empty, and on leaving it so, removes an optional argument and
 * moves the later ones up. So a field that has a value counts as required while a later one has too.
 */
function keepInPlace(entries: readonly Entry[]): Entry[] {
  const isFilled = (entry: Entry): boolean => (entry.default ?? entry.suggestions) !== undefined;
  const last = entries.findLastIndex(isFilled);
  return entries.map((entry, index) =>
    index < last && isFilled(entry) ? { ...entry, required: true } : entry,
  );
}

function describe(parameter: Parameter, index: number, all: readonly Parameter[]): Entry {
  const { name, type, required, multiple, options, suggestions } = parameter;
  const entry = {
    name,
    type,
    required,
    multiple,
    default: parameter.default,
    options,
    suggestions,
  };
  // The editor inserts the default, or else the first suggestion, or else nothing.
  if (entry.default !== undefined || suggestions) return entry;
  if (required && type === 'seriesList') {
    return index === 0 ? entry : { ...entry, suggestions: OTHER_QUERIES };
  }
  if (required) return { ...entry, default: FIRST_VALUES[type] ?? options?.[0] };
  // When it opens `f(a, , 1)` again, the editor loses the empty argument and moves the next one up.
  const keepsPlace = index < all.length - 1 && UNQUOTED_TYPES.includes(type);
  return keepsPlace ? { ...entry, default: 'None' } : entry;
}
