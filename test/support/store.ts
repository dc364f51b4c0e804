import { finish } from '../../src/base/work.js';
import { resolveConfig } from '../../src/config/config.js';
import { StoreQuerier } from '../../src/engine/store-querier.js';
import { LineWriter } from '../../src/ingest/line-protocol/writer.js';
import { StoreAppender } from '../../src/ingest/store-appender.js';
import { StoreBatch } from '../../src/ingest/store-batch.js';
import { parsePath } from '../../src/paths/path.js';
import { Grid } from '../../src/query/grid.js';
import { parseRetentions } from '../../src/store/retentions.js';
import { Scheme } from '../../src/store/scheme.js';
import { Store } from '../../src/store/store.js';
import { compileRegex } from '../../src/system/regex.js';

/** A multiple of a day, so that it starts a cell of every usual layer. */
export const T0 = 1_700_006_400;

/** The layers of the default scheme, with cells in place of its raw samples. */
export const CELL_SCHEME = { pattern: '*', retentions: '10s:3h, 2m:1d, 30m:2w, 12h:1y' };

/** The service's store and writer for a configuration, with a clock that the test moves. */
export function createStore(
  file = {},
  clock = { nowMs: (T0 + 400 * 86_400) * 1000 },
  defaultLayers?,
  hasDiskTier = false,
) {
  const config = resolveConfig(file);
  if (!hasDiskTier) config.catalog = config.catalog.withoutDisk();
  if (defaultLayers) config.catalog.defaultScheme = defaultSchemeOf(defaultLayers);
  // Only a clock with `monotonicMs` can be set; any other passes the time that it is moved by.
  const monotonicClock = 'monotonicMs' in clock ? () => clock.monotonicMs : undefined;
  const store = new Store({ ...config, clock: () => clock.nowMs, monotonicClock });
  const appender = new StoreAppender(store, config);
  // Tests that write at once, with no check and no commit, use this batch.
  const batch = new StoreBatch(store, config.dropsUndeclared, appender.timeline);
  const writer = new LineWriter(appender);
  const querier = new StoreQuerier(store, compileRegex, config.timeZone, appender.timeline);

  const open = (name, period = { start: -Infinity, end: Infinity }) => {
    const [{ series, error }] = finish(
      querier.select([{ selector: { path: parsePath(name) }, period }]),
    );
    if (error) throw error;
    return series[0];
  };
  return {
    config,
    store,
    querier,
    appender,
    timeline: appender.timeline,
    batch,
    writer,
    clock,
    open,
    /** Writes line protocol, and returns the report as plain data. */
    send(body, options?) {
      const report = finish(writer.write(batch, [Buffer.from(body)], options));
      return JSON.parse(JSON.stringify(report));
    },
    put(name, value, timeSec) {
      return store.writeAt({ path: parsePath(name) }, { timeSec, value }, clock.nowMs);
    },
    read(name, start, end, stepSec, func = 'avg') {
      const grid = new Grid({ start, end }, stepSec, store.limits);
      const rows = finish(querier.readRows(open(name, grid.period), grid, func));
      return [...rows].map((value) => (Number.isNaN(value) ? null : value));
    },
    paths: () => [...store.root.allSeries()].map((one) => one.level.pathTo(one.metric)).sort(),
  };
}

/** The service's default scheme, with other layers. */
function defaultSchemeOf(layers) {
  const retentions = parseRetentions(layers);
  return new Scheme({
    name: 'default',
    retentions,
    storage: 'auto',
    modifier: 'last',
    keep: 'summary',
    aggregation: null,
  });
}

export const valuesOf = (result) => result.rows.map((row) => row.value);

export const range = (count, make = (index) => index) =>
  Array.from({ length: count }, (_, index) => make(index));

/** The error that `action` throws. */
export function thrownBy(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
  throw new Error('nothing was thrown');
}
