// Does with a dashboard what Grafana and the JSON plugin do.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { queryBody } from './app.js';
import { escapeRegex, toDataFrame } from './grafana.js';
import { PROJECT } from './process.js';

const FOLDER = path.join(PROJECT, 'grafana');

/** By file name. */
export const DASHBOARDS = Object.fromEntries(
  readdirSync(FOLDER).map((name) => [
    name,
    JSON.parse(readFileSync(path.join(FOLDER, name), 'utf8')),
  ]),
);

/** Grafana's regex format. */
export function formatValues(values) {
  return values.length === 1 ? escapeRegex(values[0]) : `(${values.map(escapeRegex).join('|')})`;
}

function interpolate(text, scope, format) {
  return text.replace(/\$(\w+)/g, (_, name) => {
    if (!scope[name]) throw new Error(`$${name} is not a variable, or comes later`);
    return scope[name].custom ?? format(scope[name].values);
  });
}

async function resolveVariables(dashboard, postJson, chosen) {
  const scope = {};
  for (const { name, type, query, current, allValue } of dashboard.templating.list) {
    if (type === 'custom') scope[name] = { values: [chosen[name] ?? current.value] };
    if (type !== 'query') continue;
    const payload = { target: interpolate(query.query, scope, formatValues) };
    const { fields } = toDataFrame(await postJson('/variable', { payload }));
    const options = fields.find((field) => field.name === '__value')?.values ?? [];
    if (chosen[name] && !options.includes(chosen[name])) throw new Error(`no ${chosen[name]}`);
    const isAll = !chosen[name] && current?.value[0] === '$__all';
    scope[name] = isAll
      ? { values: options, custom: allValue }
      : { values: [chosen[name] ?? options[0] ?? ''] };
  }
  return scope;
}

/** Each copy of something that repeats. Without any value, Grafana still shows one. */
function copies({ repeat }, scope) {
  if (!repeat) return [scope];
  const { values } = scope[repeat];
  return (values.length > 0 ? values : ['']).map((value) => ({
    ...scope,
    [repeat]: { values: [value] },
  }));
}

/** Returns the frames of each panel that is shown, and of each annotation. */
export async function walkDashboard(dashboard, { postJson }, [fromSec, toSec], chosen = {}) {
  const run = async (targets, scope) => {
    const sent = targets.map((target) => ({
      ...target,
      target: interpolate(target.target, scope, formatValues),
      payload: JSON.parse(interpolate(target.payload, scope, String) || '{}'),
    }));
    return (await postJson('/query', queryBody(fromSec, toSec, 600, ...sent))).map(toDataFrame);
  };
  const variables = await resolveVariables(dashboard, postJson, chosen);
  const panels = [];
  let rowScopes = [variables];
  for (const panel of dashboard.panels) {
    if (panel.type === 'row') rowScopes = copies(panel, variables);
    for (const scope of panel.targets ? rowScopes.flatMap((row) => copies(panel, row)) : []) {
      const title = interpolate(panel.title, scope, String);
      panels.push({ ...panel, title, frames: await run(panel.targets, scope) });
    }
  }
  const annotations = await run(
    dashboard.annotations.list.map(({ target }) => target),
    variables,
  );
  return { panels, annotations, variables };
}
