import { limitMessage } from '../../base/limits.js';
import { holdArrays, holdObjects, releaseArrays } from '../../base/memory-meter.js';
import type { Work } from '../../base/work.js';
import type { LevelSelector } from '../../paths/level-selector.js';
import { mapRows } from '../../query/pieces.js';
import type { Querier } from '../../query/querier.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { checkShape } from '../check-shape.js';
import { headOf, statisticsOf, writeWithData } from './entries.js';
import { namesIn } from './inspect.js';
import { KnownMetrics } from './known-metrics.js';
import { EntryReader, type Entry, type Samples } from './reader.js';
import { oneQuery, type Query, type QueryRequest } from './requests.js';
import { thin } from './thinning.js';

/** A shorter series is left whole, whatever the resolution. */
const MIN_VALUES_TO_THIN = 1000;
/** What a checked query takes on the heap, beside what it was parsed from. */
const QUERY_BYTES = 200;
/** The number of queries that are looked up together. */
const BATCH_QUERIES = 256;

/** Queries, and for each whether its host has the metric, and whether the metric is known at all. */
interface Batch {
  readonly queries: readonly Query[];
  readonly areAtHost: readonly boolean[];
  readonly areKnown: readonly boolean[];
}

/** Answers `/api/query` one series at a time, so that a job of any size takes little memory. */
export class QueryAnswer {
  private readonly metrics: KnownMetrics;

  constructor(
    private readonly querier: Querier,
    private readonly request: QueryRequest,
    /** False for version 1 of the API, which ignores `resolution`. */
    private readonly usesResolution: boolean,
    private readonly json: JsonWriter,
  ) {
    this.metrics = new KnownMetrics(querier);
  }

  *write(): Work {
    const { querier, request, json } = this;
    const queries: Query[] = [];
    for (const [index, given] of (request.queries ?? []).entries()) {
      queries.push(checkShape(given, oneQuery, ['queries', index]));
      holdObjects(QUERY_BYTES);
      yield;
    }
    const metrics = request['for-all-nodes'] ?? [];
    const hosts = metrics.length > 0 ? yield* namesIn(querier, [request.cluster], 'level') : [];
    function* added(): Generator<Query, void, undefined> {
      for (const host of hosts) for (const metric of metrics) yield { metric, host, aggreg: false };
    }

    // Before anything is written, so that a host which is out of reach can still fail the answer.
    const lookedUp: Batch[] = [];
    for (const batch of batchesOf(queries)) lookedUp.push(yield* this.lookUp(batch));

    json.raw('{');
    if (hosts.length > 0) {
      json.raw('"queries":');
      yield* json.list(added());
      json.raw(',');
    }
    json.raw('"results":[');
    let batchCount = 0;
    for (const batch of lookedUp) yield* this.writeResults(batch, batchCount++ === 0);
    for (const batch of batchesOf(added())) {
      yield* this.writeResults(yield* this.lookUp(batch), batchCount++ === 0);
    }
    json.raw(']}');
  }

  private *lookUp(queries: readonly Query[]): Work<Batch> {
    const { querier, metrics } = this;
    const kinds = yield* querier.lookUp(
      queries.map((query) => [...this.nodeOf(query), query.metric]),
    );
    for (const [index, { metric }] of queries.entries()) if (kinds[index]) metrics.add(metric);
    yield* metrics.learn(queries.map(({ metric }) => metric));
    const areKnown = queries.map(({ metric }) => metrics.has(metric));
    return { queries, areAtHost: kinds.map(Boolean), areKnown };
  }

  private nodeOf({ host, hostname }: Query): string[] {
    return [this.request.cluster, host ?? hostname!];
  }

  /** Each query's result is a list of entries, which is empty where its host lacks the metric. */
  private *writeResults({ queries, areAtHost, areKnown }: Batch, isFirst: boolean): Work {
    const { querier, request, json, metrics } = this;
    const nodeOf = this.nodeOf.bind(this);
    function* entriesOf(index: number): Generator<Entry, void, undefined> {
      const query = queries[index]!;
      const node = nodeOf(query).map((name) => [name]);
      // An unknown metric gets one entry, which says so.
      const beneath = areAtHost[index] ? selectorsOf(query) : areKnown[index] ? [] : [[]];
      for (const levels of beneath)
        yield { levels: [...node, ...levels], metric: query.metric, range: request };
    }
    function* allEntries(): Generator<Entry, void, undefined> {
      for (const index of queries.keys()) yield* entriesOf(index);
    }

    const reader = new EntryReader(querier, allEntries(), metrics);
    for (const [index, query] of queries.entries()) {
      if (index > 0 || !isFirst) json.raw(',');
      yield* json.array(entriesOf(index), () => this.writeEntry(reader, query));
      yield;
    }
  }

  private *writeEntry(reader: EntryReader, query: Query): Work {
    const { request, json } = this;
    const read = yield* reader.read();
    const samples = typeof read === 'string' ? read : yield* scaled(read, query['scale-by']);
    const shown = typeof samples === 'string' ? samples : yield* this.thinAndPad(samples, query);
    if (typeof samples === 'string' || typeof shown === 'string') {
      const resolution = this.expectedStep(
        query,
        typeof samples === 'string' ? 0 : samples.stepSec,
      );
      json.raw(JSON.stringify({ error: shown, from: 0, to: 0, resolution }));
      return;
    }
    const statistics = request['with-stats'] === false ? {} : yield* statisticsOf(samples);
    const head = { ...headOf(samples), resolution: shown.stepSec, ...statistics };
    if (request['with-data'] === false) json.raw(JSON.stringify(head));
    else yield* writeWithData(head, shown, json);
  }

  /**
   * The step that an entry with data would have, or 0 if that is not known. cc-backend takes the step
   * of all of a metric's entries from the first, even if that is an error.
   */
  private expectedStep({ metric, resolution }: Query, ownStepSec: number): number {
    const { querier, request } = this;
    const stepSec = querier.describeMetric(metric).declaredStepSec ?? ownStepSec;
    const spanSec = Math.min(request.to, querier.clock() / 1000) - request.from;
    const isThinned =
      this.usesResolution &&
      resolution &&
      resolution % stepSec === 0 &&
      spanSec >= Math.max(resolution, MIN_VALUES_TO_THIN * stepSec);
    return isThinned ? Math.max(resolution, stepSec) : stepSec;
  }

  /** Thins the samples to the resolution and pads them back to `from`. A string is the entry's error. */
  private *thinAndPad(samples: Samples, { resolution }: Query): Work<Samples | string> {
    const { request, querier } = this;
    let { values, stepSec } = samples;
    if (this.usesResolution && resolution) {
      if (resolution < 0 || (resolution > stepSec && resolution % stepSec !== 0)) {
        return `the resolution ${resolution} s is not a multiple of the frequency, ${stepSec} s`;
      }
      const count = Math.floor((values.length * stepSec) / resolution);
      if (values.length >= MIN_VALUES_TO_THIN && count > 0 && resolution > stepSec) {
        [values, stepSec] = [yield* thin(values, count), resolution];
      }
    }
    const pads = request['with-padding'] !== false && request['with-data'] !== false;
    const missing = Math.round((samples.startSec - samples.askedStartSec) / stepSec);
    if (!pads || missing <= 0 || values.length === 0) return { ...samples, values, stepSec };
    if (missing + values.length > querier.limits.rows) {
      querier.countLimitHit('rows');
      return limitMessage(
        querier.limits,
        'rows',
        'padding back to "from" would give too many rows',
      );
    }
    const bytes = samples.values.byteLength + (missing + values.length) * values.BYTES_PER_ELEMENT;
    holdArrays(bytes);
    yield;
    const padded = new Float64Array(missing + values.length).fill(NaN);
    padded.set(values, missing);
    releaseArrays(bytes);
    return { ...samples, values: padded, stepSec };
  }
}

/** Yields a selector for each entry of the query's result. The selectors start beneath the host. */
function* selectorsOf(query: Query): Generator<LevelSelector, void, undefined> {
  const named = (type: string, ids: string[] | null | undefined): string[] =>
    (ids ?? []).map((id) => type + id);
  const { type, subtype } = query;
  const levels = type && type !== 'node' ? named(type, query['type-ids']) : undefined;
  const subLevels = subtype ? named(subtype, query['subtype-ids']) : undefined;
  if (levels === undefined) yield [];
  else if (query.aggreg) yield subLevels ? [levels, subLevels] : [levels];
  else if (subLevels === undefined) for (const level of levels) yield [[level]];
  else for (const level of levels) for (const subLevel of subLevels) yield [[level], [subLevel]];
}

/** 0 is Go's "not given". */
function* scaled(samples: Samples, factor: number | null | undefined): Work<Samples> {
  if (factor) yield* mapRows(samples.values, (value) => value * factor);
  return samples;
}

function* batchesOf(queries: Iterable<Query>): Generator<Query[], void, undefined> {
  let batch: Query[] = [];
  for (const query of queries) {
    if (batch.push(query) < BATCH_QUERIES) continue;
    yield batch;
    batch = [];
  }
  if (batch.length > 0) yield batch;
}
