// Does with a dashboard what Grafana and its datasources do.
import { readdirSync, readFileSync } from 'node:fs';
import path from 'node:path';
import { queryBody } from './app.js';
import { escapeRegex, toDataFrame } from './grafana.js';
import { PROJECT } from './process.js';

const FOLDER = path.join(PROJECT, 'grafana');

/** By their path in grafana/. */
export const DASHBOARDS = Object.fromEntries(
  readdirSync(FOLDER, { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.json'))
    .map((name) => [
      name.replaceAll(path.sep, '/'),
      JSON.parse(readFileSync(path.join(FOLDER, name), 'utf8')),
    ]),
);

/** Grafana's regex format. */
export function formatValues(values) {
  return values.length === 1 ? escapeRegex(values[0]) : `(${values.map(escapeRegex).join('|')})`;
}

function formatGlob(values) {
  return values.length === 1 ? values[0] : `{${values}}`;
}

function interpolate(text, scope, format) {
  return text.replace(/\$(\w+)|\$\{(\w+):glob\}/g, (_, plain, glob) => {
    const variable = scope[plain ?? glob];
    if (!variable) throw new Error(`$${plain ?? glob} is not a variable, or comes later`);
    return variable.custom ?? (glob ? formatGlob : format)(variable.values);
  });
}

/** The JSON plugin, with the editor in builder mode or switched to code. */
function jsonPlugin({ postJson }, [fromSec, toSec], isCodeMode) {
  const payloadOf = (payload, scope) => {
    if (!isCodeMode)
      return { ...payload, target: interpolate(payload.target, scope, formatValues) };
    const asJson = (values) => (values.length === 1 ? values[0] : JSON.stringify(values));
    return JSON.parse(interpolate(JSON.stringify(payload), scope, asJson));
  };
  const query = async (targets, scope) => {
    const sent = targets.map((target) => ({
      ...target,
      payload: payloadOf(target.payload, scope),
    }));
    return (await postJson('/query', queryBody(fromSec, toSec, 600, ...sent))).map(toDataFrame);
  };
  return {
    query,
    async list({ query }, scope) {
      const payload = { target: interpolate(query, scope, formatValues) };
      const { fields } = toDataFrame(await postJson('/variable', { payload }));
      return fields.find((field) => field.name === '__value')?.values ?? [];
    },
    countAnnotations: async ({ target }, scope) => (await query([target], scope))[0].length,
  };
}

function graphite({ post, getJson }, [fromSec, toSec]) {
  const range = { from: Math.floor(fromSec), until: Math.ceil(toSec) };
  const ask = async (route, body) => {
    const answer = await post(`/graphite${route}`, body);
    if (!answer.ok) throw new Error(await answer.text());
    return answer.json();
  };
  return {
    async query(targets, scope) {
      const frames = [];
      for (const { target, refId } of targets) {
        const fields = {
          ...range,
          target: interpolate(target, scope, formatGlob),
          maxDataPoints: 600,
        };
        const answer = await ask('/render', String(new URLSearchParams(fields)));
        frames.push(...answer.map((series) => toDataFrame({ ...series, refId })));
      }
      return frames;
    },
    async list(query, scope) {
      const [, tag] = /^tag_values\((\w+)\)$/.exec(query) ?? [];
      if (tag) return getJson(`/graphite/tags/autoComplete/values?tag=${tag}`);
      const nodes = await ask('/metrics/find', `query=${interpolate(query, scope, formatGlob)}`);
      return nodes.map(({ text }) => text);
    },
    async countAnnotations({ tags }, scope) {
      const fields = new URLSearchParams({ ...range, tags: interpolate(tags, scope, formatGlob) });
      return (await getJson(`/graphite/events/get_data?${fields}`)).length;
    },
  };
}

/** `chosen` has a name or a list of names for some variables. The others keep their defaults. */
async function resolveVariables(dashboard, datasource, chosen) {
  const scope = {};
  for (const { name, type, query, current, allValue } of dashboard.templating.list) {
    if (type === 'custom') scope[name] = { values: [chosen[name] ?? current.value] };
    if (type !== 'query') continue;
    const options = await datasource.list(query, scope);
    const values = [chosen[name] ?? []].flat().map((wanted) => {
      const option = options.find((one) => one.replace(/\\(.)/g, '$1') === wanted);
      if (option === undefined) throw new Error(`$${name} does not offer ${wanted}`);
      return option;
    });
    if (values.length > 0) scope[name] = { values };
    else if (current?.value[0] === '$__all') scope[name] = { values: options, custom: allValue };
    else scope[name] = { values: [options[0] ?? ''] };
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

/** Returns the frames of each panel that is shown, and how many marks each annotation has. */
export async function walkDashboard(dashboard, client, period, chosen = {}, isCodeMode = false) {
  const isGraphite = dashboard.templating.list[0].query === 'graphite';
  const datasource = (isGraphite ? graphite : jsonPlugin)(client, period, isCodeMode);
  const variables = await resolveVariables(dashboard, datasource, chosen);
  const panels = [];
  let rowScopes = [variables];
  for (const panel of dashboard.panels.flatMap((one) => [one, ...(one.panels ?? [])])) {
    if (panel.type === 'row') rowScopes = copies(panel, variables);
    for (const scope of panel.targets ? rowScopes.flatMap((row) => copies(panel, row)) : []) {
      const title = interpolate(panel.title, scope, String);
      panels.push({ ...panel, title, frames: await datasource.query(panel.targets, scope) });
    }
  }
  const annotations = {};
  for (const annotation of dashboard.annotations.list) {
    annotations[annotation.name] = await datasource.countAnnotations(annotation, variables);
  }
  return { panels, annotations, variables };
}
