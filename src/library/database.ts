import { oneOf, quote, RingtreeError } from '../base/errors.js';
import { withDefaultLimits, type Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';
import { parseDuration, parsePeriod, systemClock, type Clock, type Period } from '../base/time.js';
import { finish } from '../base/work.js';
import { StoreQuerier } from '../engine/store-querier.js';
import { compareNatural } from '../paths/natural-order.js';
import { Pattern } from '../paths/pattern.js';
import { FUNCTIONS, type AggregateFunction } from '../query/consolidation.js';
import type { SeriesInfo } from '../query/descriptions.js';
import { Grid, stepForCount } from '../query/grid.js';
import type { Querier } from '../query/querier.js';
import { Catalog } from '../store/catalog.js';
import { MODIFIERS, type Modifier } from '../store/modifiers.js';
import type { Scheme } from '../store/scheme.js';
import type { Series } from '../store/series.js';
import { Store } from '../store/store.js';
import { Collector } from './collector.js';
import { toReadResult, type OrString, type ReadResult } from './metric-result.js';
import { MetricTree, type TreeEntry } from './metric-tree.js';
import { pathOf } from './names.js';
import { createScheme, type SchemeArguments } from './scheme-options.js';
import { stores } from './stores.js';

const DEFAULT_RETENTIONS = '5s:10m, 1m:2h, 15m:1d, 1h:1w, 6h:1mon, 1d:1y';

export interface DatabaseOptions {
  /** Accepted for VRackDB's sake. The tree is always there. */
  metricTree?: boolean;
  /** Milliseconds since 1970. `Date.now` by default. */
  clock?: Clock;
  /** Milliseconds that only rise. With it, a step of `clock` does not count as time that passes. */
  monotonicClock?: Clock | undefined;
  /** In bytes, seconds and counts. Here `memory` and `future` are unlimited by default. */
  limits?: Partial<Limits>;
}

/** An interval such as `'15m'`, or the most rows to return. */
export type Precision = string | number;

/**
 * An embedded time-series store with VRackDB's interface. All times are whole seconds, but that a
 * metric with a raw layer can be written with a fraction.
 *
 * @example
 * const DB = new Database();
 * DB.scheme('boilers', 'house.boiler', '5s:1d, 1m:1w');
 * DB.write('house.boiler.heat', 61.5);
 * DB.read('house.boiler.heat', 'now-6h:now', '15m', 'avg');
 */
export class Database {
  readonly Collector: Collector;
  readonly MetricTree: MetricTree;
  // Truly private, because VRackDB's guide invites subclasses with fields of their own.
  readonly #store: Store;
  readonly #querier: Querier;
  /** Spares a write the splitting of its name. */
  readonly #written = new Map<string, Series>();

  constructor(options: DatabaseOptions = {}) {
    this.#store = new Store({
      catalog: new Catalog(createScheme('default', DEFAULT_RETENTIONS, [])),
      limits: withDefaultLimits({ future: Infinity, ...options.limits }),
      clock: options.clock ?? systemClock,
      monotonicClock: options.monotonicClock,
    });
    stores.set(this, this.#store);
    this.#querier = new StoreQuerier(this.#store);
    this.Collector = new Collector(this.#store);
    this.MetricTree = new MetricTree(this.#store);
  }

  /**
   * Gives layers to the new metrics at and beneath `pattern`. The first scheme that matches wins.
   *
   * @example
   * DB.scheme('doors', 'house.door', '1s:1d', StorageTypes.Bit);
   * DB.scheme('power', 'rack', '10s:3h, 2m:1w', { keep: 'summary', aggregation: 'sum' });
   */
  scheme(name: string, pattern: string, retentions: string, ...rest: SchemeArguments): void {
    const { catalog, limits } = this.#store;
    catalog.add(Pattern.parseComplete(pattern, limits), createScheme(name, retentions, rest));
  }

  schemeHas(name: string): boolean {
    return this.#store.catalog.named(name) !== undefined;
  }

  /** `default`, and then the others in the order in which they are tried. */
  schemeList(): string[] {
    return this.#store.catalog.schemes.map((scheme) => scheme.name);
  }

  /** The paths of a scheme's metrics, in natural order. An unknown scheme has none. */
  schemeMetrics(name: string): string[] {
    return [...this.#store.root.allSeries()]
      .filter((series) => series.scheme.name === name)
      .map((series) => series.level.pathTo(series.metric))
      .sort(compareNatural);
  }

  /** The bytes that the cells of a scheme's metrics take. */
  schemeSize(name: string): number {
    return this.#existingScheme(name).bytes;
  }

  /** Removes a scheme with all of its metrics. Later metrics use their memory again. */
  schemeDestroy(name: string): void {
    const store = this.#store;
    const scheme = this.#existingScheme(name);
    if (scheme === store.catalog.defaultScheme) {
      throw new RingtreeError('ERR_INVALID_ARGUMENT', 'the default scheme cannot be destroyed');
    }
    store.catalog.remove(scheme);
    for (const series of store.root.allSeries()) if (series.scheme === scheme) store.drop(series);
    for (const [written, series] of this.#written) {
      if (series.isDropped) this.#written.delete(written);
    }
  }

  /**
   * Stores a value at `time`, where 0 means now. Returns false, and stores nothing, if the time is
   * older than the metric's longest layer. Throws for any other write that cannot be stored.
   * A metric with a raw layer keeps the milliseconds of its time.
   *
   * @example
   * DB.write('shop.orders', 1, 0, 'sum');
   */
  write(name: string, value: number, time = 0, modifier?: OrString<Modifier>): boolean {
    const series = this.#written.get(name);
    const isRaw = (series?.scheme ?? this.#schemeFor(name)).isRaw;
    checkSample(value, time, isRaw);
    const store = this.#store;
    const nowMs = store.clock();
    const timeSec = time || (isRaw ? nowMs / 1000 : Math.floor(nowMs / 1000));
    const given = modifier === undefined ? undefined : oneOf('modifier', modifier, MODIFIERS);

    const outcome = series
      ? store.write(series, timeSec, value, given ?? series.scheme.modifier, nowMs)
      : store.writeAt({ path: pathOf(name) }, { timeSec, value, modifier: given }, nowMs);
    if (outcome instanceof Refusal) {
      if (outcome.reason === 'too-old') return false;
      throw outcome.toError();
    }
    if (outcome) this.#written.set(name, outcome);
    return true;
  }

  /**
   * Reads a period such as `now-6h:now`. At a level that does not hold the metric, the metrics of
   * that name beneath it are combined with their scheme's `aggregation`.
   *
   * @example
   * DB.read('house.boiler.heat', 'now-6h:now', '15m', 'avg');
   * DB.read('house.boiler.heat', 'now-1w:now', 300, 'max');
   */
  read(
    name: string,
    period: string,
    precision: Precision,
    func?: OrString<AggregateFunction>,
  ): ReadResult {
    const { start, end } = parsePeriod(period, Math.floor(this.#store.clock() / 1000));
    return this.readCustomRange(name, start, end, precision, func);
  }

  /** As `read`, from `start` to `end`, both included. */
  readCustomRange(
    name: string,
    start: number,
    end: number,
    precision: Precision,
    func: OrString<AggregateFunction> = 'last',
  ): ReadResult {
    const { limits } = this.#store;
    const checked = oneOf('function', func, FUNCTIONS);
    const period = { start: Math.floor(start), end: Math.floor(end) };
    const stepSec =
      typeof precision === 'number' ? stepForCount(period, precision) : parseDuration(precision);
    const grid = new Grid(period, stepSec, limits);

    const series = this.#select(name, period);
    return toReadResult(grid, series && finish(this.#querier.readRows(series, grid, checked)));
  }

  /** As `read`, from the oldest value that is still held to the newest. */
  readAll(name: string, precision: Precision, func?: OrString<AggregateFunction>): ReadResult {
    const series = this.#select(name, { start: -Infinity, end: Infinity });
    const held = series && finish(this.#querier.readHeldPeriod(series));
    if (held === undefined) return { relevant: false, start: 0, end: 0, rows: [] };
    const { start, end } = held;
    return this.readCustomRange(name, start, end, precision, func);
  }

  /** The same as `MetricTree.find`. */
  find(pattern: string): TreeEntry[] {
    return this.MetricTree.find(pattern);
  }

  #select(name: string, period: Period): SeriesInfo | undefined {
    const [result] = finish(this.#querier.select([{ selector: { path: pathOf(name) }, period }]));
    if (result!.error) throw result!.error;
    return result!.series[0];
  }

  /** The scheme that a metric has, or would get. */
  #schemeFor(name: string): Scheme {
    const path = pathOf(name);
    const { catalog } = this.#store;
    return this.#store.find(path)?.scheme ?? catalog.matching(path) ?? catalog.defaultScheme;
  }

  #existingScheme(name: string): Scheme {
    const scheme = this.#store.catalog.named(name);
    if (scheme) return scheme;
    const message = `there is no scheme ${quote(name)}; schemeList() names those that exist`;
    throw new RingtreeError('ERR_NOT_FOUND', message);
  }
}

function checkSample(value: number, time: number, isRaw: boolean): void {
  if (typeof value !== 'number') {
    throw new RingtreeError('ERR_INVALID_ARGUMENT', `the value ${quote(value)} is not a number`);
  }
  const whole = isRaw && typeof time === 'number' ? Math.floor(time) : time;
  if (!Number.isSafeInteger(whole) || time < 0) {
    const message = `${quote(time)} is not a time; give ${isRaw ? '' : 'whole '}seconds above 0, or 0 for now`;
    throw new RingtreeError('ERR_INVALID_TIME', message);
  }
}
