// Every route, with an example that works. A test holds this against the router.
import type { Access } from '../routes.js';

export interface Parameter {
  readonly description: string;
  readonly example?: string | number;
  readonly required?: boolean;
}

export interface Operation {
  readonly methods: readonly ('get' | 'post')[];
  /** A name in braces is one of `parameters`. The others are in the query string. */
  readonly paths: readonly string[];
  readonly access: Access;
  readonly summary: string;
  readonly parameters?: Readonly<Record<string, Parameter>>;
  /** Examples, from which the schemas are made. A string is plain text. */
  readonly body?: unknown;
  readonly answer?: unknown;
  readonly status?: number;
  /** The media type of an answer that is a string. */
  readonly type?: string;
}

const [GET, POST, EITHER] = [['get'], ['post'], ['get', 'post']] as const;
const FROM = 1_700_000_400;
const TO = FROM + 120;
const PATH = 'fritz.f0649.cpu_load';
const LINE = `cpu_load,cluster=fritz,hostname=f0649,type=node value=1.5 ${FROM}`;
const RANGE = { from: '2023-11-14T22:20:00Z', to: '2023-11-14T22:22:00Z' };
const FILTERS = [{ key: 'host', operator: '=~', value: 'f06.*' }];
const SELECTORS = [['fritz', ['f0649', 'f0650']]];

const WRITE_PARAMETERS = {
  cluster: { description: 'For lines without a cluster tag' },
  precision: {
    description: "The timestamps' unit: ns, us, ms, s, m or h. By default, by their size",
  },
};
const TIMES = {
  from: { description: 'Seconds', example: FROM },
  to: { description: 'Seconds, not included', example: TO },
};
const FREE = {
  methods: POST,
  access: 'admin',
  summary: 'Delete what is older than a time, beneath each selector',
  parameters: { to: { description: 'Seconds', example: FROM, required: true } },
  body: [['fritz', 'f0649']],
  answer: 'buffers freed: 0\n',
} as const;

const WRITING: Operation[] = [
  {
    methods: POST,
    paths: ['/api/write'],
    access: 'write',
    summary: 'Store line protocol',
    parameters: WRITE_PARAMETERS,
    body: LINE,
    answer: { stored: 1, skipped: {} },
  },
  {
    methods: POST,
    paths: ['/write', '/api/v2/write'],
    access: 'write',
    summary: "Store line protocol, for InfluxDB's clients",
    parameters: WRITE_PARAMETERS,
    body: LINE,
    status: 204,
  },
];

const list = (path: string, summary: string, body: object, item: unknown): Operation => {
  return { methods: POST, paths: [path], access: 'read', summary, body, answer: [item] };
};

const GRAFANA: Operation[] = [
  {
    methods: GET,
    paths: ['/'],
    access: 'read',
    summary: 'Save & test',
    answer: { name: 'ringtree' },
  },
  list(
    '/query',
    'Series, tables, and alerts as the target @alerts',
    {
      range: RANGE,
      maxDataPoints: 100,
      filters: FILTERS,
      targets: [{ refId: 'A', target: 'fritz.*.cpu_load', payload: { aggregate: 'max' } }],
    },
    { target: PATH, refId: 'A', title: PATH, tags: {}, datapoints: [[1.5, FROM * 1000]] },
  ),
  list(
    '/annotations',
    'Alerts, for the older plugin',
    { range: { from: 'now-1h', to: 'now' }, annotation: { name: 'Alerts', query: 'path=fritz' } },
    { annotation: {}, time: 0, timeEnd: 0, isRegion: true, title: '', text: '', tags: [''] },
  ),
  list('/search', 'Paths by a pattern or a prefix', { target: 'fritz.*.*' }, PATH),
  list(
    '/variable',
    "A variable's values",
    { payload: { target: '*' } },
    { __text: '', __value: '' },
  ),
  list(
    '/metrics',
    "The builder's metrics",
    { metric: '' },
    { label: '', value: '', payloads: [{}] },
  ),
  list(
    '/metric-payload-options',
    "The choices of one of the builder's fields",
    { name: 'host', metric: 'cpu_load', payload: { cluster: 'fritz' } },
    { label: 'f0649', value: 'f0649' },
  ),
  list('/tag-keys', 'The keys for ad hoc filters', {}, { type: 'string', text: 'host' }),
  list('/tag-values', "A key's values", { key: 'host', filters: FILTERS }, { text: 'f0649' }),
];

const CLUSTERCOCKPIT: Operation[] = [
  {
    methods: EITHER,
    paths: ['/api/query'],
    access: 'read',
    summary: "Hosts' metrics at their frequency",
    parameters: { version: { description: 'With v1, resolution has no effect' } },
    body: {
      cluster: 'fritz',
      from: FROM,
      to: TO,
      'with-stats': true,
      'with-data': true,
      'with-padding': true,
      'for-all-nodes': ['cpu_load'],
      queries: [
        { metric: 'cpu_load', host: 'f0649', resolution: 60, 'scale-by': 1 },
        { metric: 'ipc', host: 'f0649', type: 'core', 'type-ids': ['0'], aggreg: false },
        { metric: 'io', host: 'f0649', type: 'socket', subtype: 'fs', 'subtype-ids': ['home'] },
      ],
    },
    answer: {
      queries: [{ metric: 'cpu_load', host: 'f0649', aggreg: false }],
      results: [
        [{ from: FROM, to: TO, resolution: 60, avg: 1.5, min: 1.5, max: 1.5, data: [1.5] }],
      ],
    },
  },
  {
    methods: EITHER,
    paths: ['/api/healthcheck'],
    access: 'read',
    summary: 'Whether nodes report their metrics',
    body: { cluster: 'fritz', nodes: ['f0649'], 'metric-names': ['cpu_load'] },
    answer: { f0649: { State: 'full', HealthMetrics: '{"missing":[],"degraded":[]}' } },
  },
  {
    methods: GET,
    paths: ['/api/debug'],
    access: 'read',
    summary: 'The tree, with the stretches that each metric holds',
    parameters: { selector: { description: 'Levels with colons', example: 'fritz:f0649' } },
    answer: { data: { cpu_load: [{ start: FROM, len: 2, end: TO }] } },
  },
  {
    methods: GET,
    paths: ['/api/{cluster}/peek'],
    access: 'read',
    summary: "Each node's newest values",
    parameters: { cluster: { description: 'Its name', example: 'fritz' } },
    answer: { f0649: { cpu_load: 1.5 } },
  },
  {
    ...list(
      '/api/{from}/{to}/timeseries',
      'Samples for each selector',
      { selectors: SELECTORS, metrics: ['cpu_load'] },
      { cpu_load: { from: FROM, to: TO, data: [1.5] } },
    ),
    parameters: TIMES,
  },
  {
    ...list(
      '/api/{from}/{to}/stats',
      'Statistics for each selector',
      { selectors: SELECTORS, metrics: ['cpu_load'] },
      { cpu_load: { from: FROM, to: TO, samples: 1, avg: 1.5, min: 1.5, max: 1.5 } },
    ),
    parameters: TIMES,
  },
  { ...FREE, paths: ['/api/free', '/api/{to}/free'] },
];

const get = (path: string, access: Access, summary: string, answer: unknown): Operation => {
  return { methods: GET, paths: [path], access, summary, answer };
};

const page = (base: string, summary: string): Operation => ({
  ...get(base, 'public', summary, '<!doctype html>'),
  paths: [base, `${base}/{file}`],
  parameters: { file: { description: 'One of its files', example: 'index.html' } },
  type: 'text/html',
});

const graphite = (
  path: string,
  summary: string,
  parameters: Operation['parameters'],
  answer: unknown,
): Operation => ({
  ...get(
    `/graphite${path}`,
    'read',
    `${summary}. The parameters may be a form in the body`,
    answer,
  ),
  methods: EITHER,
  parameters,
});

const GRAPHITE_TIMES = {
  from: { description: 'Seconds, now, or as in -6h', example: String(FROM) },
  until: { description: 'The same; now by default', example: String(TO) },
};
const PATTERN = { query: { description: 'A pattern', example: 'fritz.*' } };

const GRAPHITE: Operation[] = [
  graphite(
    '/render',
    'Series, with functions',
    {
      target: { description: 'It may be repeated', example: 'sumSeries(fritz.*.cpu_load)' },
      ...GRAPHITE_TIMES,
      maxDataPoints: { description: 'The most points for a series', example: 100 },
      format: { description: 'Only json' },
      noNullPoints: { description: 'With true, nulls are left out' },
    },
    [{ target: PATH, tags: { name: PATH }, datapoints: [[1.5, FROM]] }],
  ),
  graphite('/metrics/find', 'The last segments that match', PATTERN, [
    { text: 'f0649', id: 'fritz.f0649', expandable: 1, leaf: 0, allowChildren: 1 },
  ]),
  graphite(
    '/metrics/expand',
    'The paths that match',
    { ...PATTERN, leavesOnly: { description: 'With 1, levels are left out' } },
    { results: ['fritz.f0649'] },
  ),
  graphite(
    '/events/get_data',
    'Alerts that fired or ended',
    {
      ...GRAPHITE_TIMES,
      tags: { description: 'With spaces between. An event must have all' },
      set: { description: 'With union, one of the tags will do' },
    },
    [{ when: FROM, what: `hot: ${PATH}`, data: 'The avg is above 1.', tags: ['hot', 'firing'] }],
  ),
  get('/graphite/functions', 'read', 'The functions, by name', {
    absolute: { name: 'absolute', group: 'Transform', description: '…', params: [{}] },
  }),
  {
    ...get('/graphite/version', 'read', "The version of Graphite's API", '1.1.8'),
    type: 'text/plain',
  },
  {
    ...get('', 'read', 'Always empty, as there is no seriesByTag', []),
    paths: ['/graphite/tags/autoComplete/tags', '/graphite/tags/autoComplete/values'],
  },
];

const RINGTREE: Operation[] = [
  get('/api/alerts', 'read', 'The alerts that are pending or firing', {
    alerts: [{ id: 'hot', path: PATH, state: 'firing', level: 'warning', value: 1.5, since: FROM }],
  }),
  get('/healthz', 'public', 'Whether it has started', { status: 'OK' }),
  get('/readyz', 'public', 'Whether it has started, is not stopping, and can write', {
    status: 'OK',
  }),
  get('/metrics', 'read', 'Its own metrics, for Prometheus', 'ringtree_samples_stored_total 1\n'),
  get('/openapi.json', 'public', 'This document', { openapi: '3.1.0' }),
  page('/swagger', 'This document as a page'),
];

/** By their tag. */
export const OPERATIONS = {
  Writing: WRITING,
  Grafana: GRAFANA,
  Graphite: GRAPHITE,
  ClusterCockpit: CLUSTERCOCKPIT,
  Ringtree: RINGTREE,
};
