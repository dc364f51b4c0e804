// Each kind of panel in Grafana's JSON.
import type { Datasource } from './datasources.js';
import type {
  GraphPanel,
  Link,
  ListPanel,
  Panel,
  StatisticsPanel,
  StatPanel,
  Variable,
} from './model.js';

export interface Context {
  readonly datasource: Datasource;
  readonly variables: readonly Variable[];
}

/** A sample between two gaps has no line, so points are drawn unless there are many lines. */
const LINE_STYLES = {
  one: { fillOpacity: 15, showPoints: 'always' },
  few: { fillOpacity: 0, showPoints: 'always' },
  many: { fillOpacity: 0, showPoints: 'auto' },
};

/** In pixels. At Grafana's default, a table of half the screen's width hides its last column. */
const NUMBER_COLUMN_WIDTH = 105;

/** Each column of a table of statistics, with the reducer and the heading that Grafana has for it. */
const STATISTICS = [
  { column: 'last', reducer: 'lastNotNull', heading: 'Last (not null)' },
  { column: 'min', reducer: 'min', heading: 'Min' },
  { column: 'max', reducer: 'max', heading: 'Max' },
  { column: 'avg', reducer: 'mean', heading: 'Mean' },
];

/** The keys that depend on the panel's kind. */
export function contentOf(panel: Panel, context: Context): object {
  switch (panel.kind) {
    case 'graph':
      return graph(panel, context);
    case 'stat':
      return stat(panel, context);
    case 'statistics':
      return statistics(panel, context);
    case 'list':
      return list(panel, context);
  }
}

function graph({ targets, lines, link }: GraphPanel, context: Context): object {
  const custom = { ...LINE_STYLES[lines], lineWidth: 1, pointSize: 3, axisSoftMin: 0 };
  const links = link && [linkTo(link, '__series.name', context)];
  const tooltip = { mode: lines === 'few' ? 'multi' : 'single' };
  return {
    type: 'timeseries',
    targets: queries(targets.map(withUnit), context),
    // Without a cap, the points of a wide panel with many lines would slow the browser down.
    maxDataPoints: lines === 'many' ? 360 : undefined,
    fieldConfig: { defaults: { custom, links }, overrides: [] },
    options: {
      legend: { displayMode: lines === 'few' ? 'list' : 'hidden', placement: 'bottom', calcs: [] },
      tooltip,
      // This is Grafana 7's name for it.
      tooltipOptions: tooltip,
    },
  };
}

function stat({ target }: StatPanel, context: Context): object {
  return {
    type: 'stat',
    targets: queries([withUnit(`consolidateBy(${target}, 'last')`)], context),
    fieldConfig: { defaults: { color: { mode: 'fixed', fixedColor: 'blue' } }, overrides: [] },
    options: { reduceOptions: { calcs: ['lastNotNull'] }, colorMode: 'none', graphMode: 'none' },
  };
}

function statistics(panel: StatisticsPanel, context: Context): object {
  const { target, nameColumn, link } = panel;
  const common = {
    type: 'table',
    targets: queries([withUnit(target)], context, 'table'),
    fieldConfig: {
      // Grafana's reduction drops the series' units. Digits in groups are then the next best.
      defaults: context.datasource.hasTables ? {} : { unit: 'locale' },
      overrides: [
        override('byType', 'number', 'custom.width', NUMBER_COLUMN_WIDTH),
        ...linkedColumn(nameColumn, link, context),
      ],
    },
    options: { sortBy: [{ displayName: 'avg', desc: true }] },
  };
  if (context.datasource.hasTables) {
    const columns = Object.fromEntries(STATISTICS.map(({ column }) => [column, column]));
    return { ...common, transformations: pickColumns({ series: nameColumn, ...columns }) };
  }
  const columns = Object.fromEntries(STATISTICS.map(({ heading, column }) => [heading, column]));
  return {
    ...common,
    description: 'Of up to 360 points in the range shown, each an average of its samples.',
    maxDataPoints: 360,
    transformations: [
      { id: 'reduce', options: { reducers: STATISTICS.map(({ reducer }) => reducer) } },
      { id: 'organize', options: { renameByName: { Field: nameColumn, ...columns } } },
    ],
  };
}

function list(panel: ListPanel, context: Context): object {
  const { target, columns, linkColumn = '', link, emptyText } = panel;
  return {
    type: 'table',
    targets: queries([target], context),
    transformations: pickColumns(columns),
    fieldConfig: {
      defaults: { noValue: emptyText },
      overrides: linkedColumn(linkColumn, link, context),
    },
    options: { sortBy: [{ displayName: Object.values(columns)[0], desc: true }] },
  };
}

function withUnit(target: string): string {
  return `withUnit(${target})`;
}

function queries(targets: readonly string[], context: Context, format?: 'table'): object[] {
  return targets.map((target, index) => ({
    refId: String.fromCharCode('A'.charCodeAt(0) + index),
    ...context.datasource.query(target, context.variables, format),
  }));
}

/** Keeps only these columns, and gives each its heading. */
function pickColumns(headings: Readonly<Record<string, string>>): object[] {
  return [
    { id: 'filterFieldsByName', options: { include: { names: Object.keys(headings) } } },
    { id: 'organize', options: { renameByName: headings } },
  ];
}

function linkedColumn(heading: string, link: Link | undefined, context: Context): object[] {
  if (link === undefined) return [];
  return [override('byName', heading, 'links', [linkTo(link, '__value.raw', context)])];
}

function override(matcher: string, options: string, id: string, value: unknown): object {
  return { matcher: { id: matcher, options }, properties: [{ id, value }] };
}

/** `clicked` is Grafana's variable for the name that was clicked. */
function linkTo(link: Link, clicked: string, { datasource }: Context): object {
  const { range } = link;
  const timeIn = (heading: string): string => `\${__data.fields.${heading}.numeric}`;
  const parameters = [
    ...['datasource', ...link.keeps].map((name) => `\${${name}:queryparam}`),
    `var-${link.variable}=\${${clicked}:percentencode}`,
    range ? `from=${timeIn(range[0])}&to=${timeIn(range[1])}` : '${__url_time_range}',
  ];
  const path = `/d/${uidOf(link.dashboard, datasource)}/${link.dashboard}`;
  return { title: link.title, url: `${path}?${parameters.join('&')}` };
}

export function uidOf(name: string, { uidSuffix }: Datasource): string {
  return `ringtree-${name}${uidSuffix}`;
}
