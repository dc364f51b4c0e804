// From a dashboard to Grafana's JSON for one datasource.
import type { Datasource } from './datasources.js';
import type { Dashboard, Panel, Row, Variable } from './model.js';
import { contentOf, uidOf, type Context } from './panels.js';

/** That of Grafana 7.5. Later versions migrate an older schema when they load it. */
const SCHEMA_VERSION = 27;
const GRID_WIDTH = 24;
const REPEATS_PER_ROW = 3;
/** A variable chooses the datasource, so an imported dashboard works with one of any name. */
const DATASOURCE = '${datasource}';

export function generate(dashboard: Dashboard, datasource: Datasource): object {
  const { name, title, description, variables, annotations, rows } = dashboard;
  const tags = [datasource.tag];
  return {
    uid: uidOf(name, datasource),
    title: title + datasource.titleSuffix,
    description,
    tags,
    schemaVersion: SCHEMA_VERSION,
    graphTooltip: 1,
    refresh: '30s',
    time: { from: 'now-1h', to: 'now' },
    links: [{ type: 'dashboards', title: 'Dashboards', tags, asDropdown: true, keepTime: true }],
    annotations: {
      list: annotations.flatMap((annotation) => {
        const query = datasource.annotationQuery(annotation);
        const common = { name: annotation.name, enable: true, iconColor: annotation.color };
        return query ? [{ ...common, datasource: DATASOURCE, ...query }] : [];
      }),
    },
    templating: {
      list: [
        datasourceVariable(datasource),
        ...variables.flatMap((variable) => toVariable(variable, datasource) ?? []),
      ],
    },
    panels: layOut(rows, { datasource, variables }),
  };
}

function datasourceVariable({ type, name }: Datasource): object {
  const current = { text: name, value: name };
  return {
    type: 'datasource',
    name: 'datasource',
    label: 'Source',
    query: type,
    refresh: 1,
    current,
  };
}

function toVariable(variable: Variable, datasource: Datasource): object | undefined {
  const { name, label } = variable;
  if (variable.kind === 'filters') {
    if (!datasource.hasTables) return undefined;
    return { type: 'adhoc', name, label, datasource: DATASOURCE, filters: [] };
  }
  if (variable.kind === 'choice') {
    const { description, choices } = variable;
    const options = choices.map((value, index) => ({ text: value, value, selected: index === 0 }));
    const query = choices.join();
    return { type: 'custom', name, label, description, query, options, current: options[0] };
  }
  return {
    type: 'query',
    name,
    label,
    datasource: DATASOURCE,
    refresh: 1,
    query: datasource.variableQuery(variable.query),
    ...(variable.all && {
      multi: true,
      includeAll: true,
      allValue: variable.all === 'wildcard' ? '*' : undefined,
      current: { text: ['All'], value: ['$__all'] },
    }),
  };
}

function layOut(rows: readonly Row[], context: Context): object[] {
  const placed: object[] = [];
  let [id, y] = [0, 0];
  for (const { heading, isFolded = false, repeat, height, panels } of rows) {
    const shown = panels.filter(({ kind }) => kind !== 'list' || context.datasource.hasTables);
    if (shown.length === 0) continue;
    // Grafana keeps the panels of a folded section within its heading.
    const folded: object[] = [];
    if (heading !== undefined) {
      const gridPos = { x: 0, y: y++, w: GRID_WIDTH, h: 1 };
      const section = { type: 'row', title: heading, repeat, collapsed: isFolded, panels: folded };
      placed.push({ id: ++id, ...section, gridPos });
    }
    const edges = edgesOf(shown);
    for (const [index, panel] of shown.entries()) {
      const x = edges[index]!;
      const gridPos = { x, y, w: edges[index + 1]! - x, h: height };
      (isFolded ? folded : placed).push({ id: ++id, ...toPanel(panel, gridPos, context) });
    }
    if (!isFolded) y += height;
  }
  return placed;
}

/** The column at which each panel starts, and that at which the last one ends. */
function edgesOf(panels: readonly Panel[]): number[] {
  const sums = [0];
  for (const { weight = 1 } of panels) sums.push(sums.at(-1)! + weight);
  return sums.map((sum) => Math.round((GRID_WIDTH * sum) / sums.at(-1)!));
}

function toPanel(panel: Panel, gridPos: object, context: Context): object {
  const { title, description, repeat } = panel;
  return {
    title,
    description,
    gridPos,
    ...(repeat && { repeat, repeatDirection: 'h', maxPerRow: REPEATS_PER_ROW }),
    datasource: DATASOURCE,
    ...contentOf(panel, context),
  };
}
