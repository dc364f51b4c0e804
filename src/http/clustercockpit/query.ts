import { limitMessage } from '../../base/limits.js';
import { holdArrays, holdObjects, releaseArrays } from '../../base/memory-meter.js';
import { floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { mapRows } from '../../query/pieces.js';
import type { Store } from '../../store/store.js';
import type { Level } from '../../store/tree/level.js';
import { selectLevels, type Samples, type Selector } from '../../store/tree/select.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { checkShape } from '../json-body.js';
import { isKnown, rangeOf, readEntry, statisticsOf, writeWithData } from './entries.js';
import { oneQuery, type Query, type QueryRequest } from './requests.js';
import { thin } from './thinning.js';

/** A shorter series is left whole, whatever the resolution. */
const MIN_VALUES_TO_THIN = 1000;
/** What a checked query takes on the heap, beside what it was parsed from. */
const QUERY_BYTES = 200;

/** Answers `/api/query` one series at a time, so that a job of any size takes little memory. */
export class QueryAnswer {
  constructor(
    private readonly store: Store,
    private readonly request: QueryRequest,
    /** Version 1 has no `resolution`. */
    private readonly thins: boolean,
    private readonly json: JsonWriter,
  ) {}

  *write(): Work {
    const { store, request, json } = this;
    const queries: Query[] = [];
    for (const [index, given] of (request.queries ?? []).entries()) {
      queries.push(checkShape(given, oneQuery, ['queries', index]));
      holdObjects(QUERY_BYTES);
      yield;
    }
    const metrics = request['for-all-nodes'] ?? [];
    const nodes =
      metrics.length > 0 ? store.root.children.get(request.cluster)?.children : undefined;
    const hosts = yield* sortNatural([...(nodes?.keys() ?? [])]);
    function* added(): Generator<Query, void, undefined> {
      for (const host of hosts) for (const metric of metrics) yield { metric, host, aggreg: false };
    }

    json.raw('{');
    if (hosts.length > 0) {
      json.raw('"queries":');
      yield* json.list(added());
      json.raw(',');
    }
    json.raw('"results":');
    yield* json.array(concat(queries, added()), (query) => this.writeResult(query));
    json.raw('}');
  }

  private *writeResult(query: Query): Work {
    const { store, request, json } = this;
    const host = store.root.descend([request.cluster, query.host ?? query.hostname!]);
    if (!isKnown(store, query.metric)) {
      yield* json.array([[]], (levels) => this.writeEntry(levels, query));
    } else if (host?.reaches(query.metric)) {
      yield* json.array(selectorsOf(query), (selector) =>
        this.writeSelected(host, selector, query),
      );
    } else {
      json.raw('[]');
    }
  }

  private *writeSelected(host: Level, selector: Selector, query: Query): Work {
    yield* this.writeEntry(yield* selectLevels(host, selector), query);
  }

  private *writeEntry(levels: readonly Level[], query: Query): Work {
    const { store, request, json } = this;
    const read = yield* readEntry(store, levels, query.metric, request);
    const samples = typeof read === 'string' ? read : yield* scaled(read, query['scale-by']);
    const shown = typeof samples === 'string' ? samples : yield* this.shape(samples, query);
    if (typeof samples === 'string' || typeof shown === 'string') {
      json.raw(JSON.stringify({ error: shown, from: 0, to: 0, resolution: 0 }));
      return;
    }
    const statistics = request['with-stats'] === false ? {} : yield* statisticsOf(samples);
    const head = { ...rangeOf(samples), resolution: shown.stepSec, ...statistics };
    if (request['with-data'] === false) json.raw(JSON.stringify(head));
    else yield* writeWithData(head, shown, json);
  }

  /** Thins and pads, or says why it cannot. */
  private *shape(samples: Samples, { resolution }: Query): Work<Samples | string> {
    const { request, store } = this;
    let { values, stepSec } = samples;
    if (this.thins && resolution) {
      if (resolution < 0 || resolution % stepSec !== 0) {
        return `the resolution ${resolution} s is not a multiple of the frequency, ${stepSec} s`;
      }
      const count = Math.floor((values.length * stepSec) / resolution);
      if (values.length >= MIN_VALUES_TO_THIN && count > 0 && resolution > stepSec) {
        [values, stepSec] = [yield* thin(values, count), resolution];
      }
    }
    const pads = request['with-padding'] !== false && request['with-data'] !== false;
    const missing = Math.round(
      (samples.startSec - floorTo(request.from, samples.stepSec)) / stepSec,
    );
    if (!pads || missing <= 0 || values.length === 0) return { ...samples, values, stepSec };
    if (missing + values.length > store.limits.rows) {
      store.counters.refused.add('rows');
      return limitMessage(store.limits, 'rows', 'padding back to "from" would give too many rows');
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

/** Beneath the host, one for each entry of the result. */
function* selectorsOf(query: Query): Generator<Selector, void, undefined> {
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

function* concat<T>(first: Iterable<T>, second: Iterable<T>): Generator<T, void, undefined> {
  yield* first;
  yield* second;
}
