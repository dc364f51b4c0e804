import type { Parameter } from '../../query/expressions/definition.js';
import { signatureOf } from '../../query/expressions/expression.js';
import { GROUPS } from '../../query/expressions/table.js';

/** The answer to `/functions`, from which Grafana's editor builds its menu. */
export const FUNCTION_LIST = Object.fromEntries(
  Object.entries(GROUPS).flatMap(([group, definitions]) =>
    definitions.map((definition) => {
      const { name, description, parameters } = definition;
      const params = parameters.map(describe);
      return [name, { name, function: signatureOf(definition), group, description, params }];
    }),
  ),
);

function describe(parameter: Parameter): object {
  const { name, type, required, multiple, options, suggestions } = parameter;
  return { name, type, required, multiple, default: parameter.default, options, suggestions };
}
