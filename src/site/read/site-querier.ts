import { RingtreeError } from '../../base/errors.js';
import type { LimitKey, Limits } from '../../base/limits.js';
import type { TimeZone } from '../../base/time-zone.js';
import type { Clock, Period } from '../../base/time.js';
import { collectWarnings, warn } from '../../base/warnings.js';
import { ready, type Work } from '../../base/work.js';
import { addActivity, noActivity } from '../../query/activity.js';
import type { AggregateFunction } from '../../query/consolidation.js';
import type { RiseOptions } from '../../query/counters.js';
import {
  STATISTICS,
  type Activity,
  type DataStatus,
  type Sample,
  type SeriesInfo,
  type Statistics,
} from '../../query/descriptions.js';
import { each } from '../../query/expressions/curve.js';
import type { Grid } from '../../query/grid.js';
import type { EventQuerier, Querier, SelectOptions, SelectResult } from '../../query/querier.js';
import type { Path, Selection } from '../../query/selectors.js';
import type { Store } from '../../store/store.js';
import { ALL_PARTITIONS, SHARED } from '../partitions.js';
import type { Peers } from '../peers.js';
import { LocalData } from './local-share.js';
import {
  ADD,
  ADD_RISES,
  COVER,
  DESCRIBE_ACTIVITY,
  HELD_PERIOD,
  type ActivityQuestion,
} from './part-procedures.js';
import { Holders, type Procedure } from './procedure.js';
import { partitionsAt } from './reach.js';
import { ReadAhead } from './read-ahead.js';
import { READ, toPlainGrid, type Read } from './read-procedure.js';
import { SELECT } from './select-procedure.js';
import { selectAll } from './selecting.js';
import { SiteTree } from './site-tree.js';
import * as treeProcedures from './tree-procedures.js';

const PROCEDURES: readonly Procedure<unknown, unknown>[] = [
  ...Object.values(treeProcedures),
  ...[SELECT, READ, COVER, ADD, ADD_RISES, HELD_PERIOD, DESCRIBE_ACTIVITY],
];

/** Answers for a whole site as one server with all of its data would, and serves this instance's share. */
export class SiteQuerier extends SiteTree implements Querier {
  readonly limits: Limits;
  readonly clock: Clock;
  readonly timeZone: TimeZone;
  readonly events: EventQuerier | undefined;
  private readonly selected = new WeakMap<SeriesInfo, { reads: ReadAhead; index: number }>();

  /** `local` answers from `store` alone. */
  constructor(peers: Peers, store: Store, local: Querier) {
    super(new Holders(peers, new LocalData(store, peers.depth)), local);
    for (const procedure of PROCEDURES) this.holders.serve(procedure);
    this.limits = local.limits;
    this.clock = local.clock;
    this.timeZone = local.timeZone;
    const { events } = local;
    const catchUp = this.catchUp.bind(this);
    this.events = events && {
      *visitStarts(period, tags, visit) {
        yield* catchUp();
        yield* events.visitStarts(period, tags, visit);
      },
    };
  }

  status(): DataStatus {
    return this.local.status();
  }

  countLimitHit(limit: LimitKey): void {
    this.local.countLimitHit(limit);
  }

  *catchUp(): Work {
    const { peers } = this.holders;
    const share = { instance: peers.self, partitions: [SHARED], position: yield* peers.barrier() };
    yield* peers.whileHolding(share, () => ready(undefined));
  }

  /** The series stay with their holders, so `enoughSeries` would save no memory here. */
  *select(selections: readonly Selection[], { admit }: SelectOptions = {}): Work<SelectResult[]> {
    if (selections.length === 0) return [];
    const { holders, limits, clock } = this;
    const warnings: string[] = [];
    const position = yield* collectWarnings(holders.peers.barrier(), warnings);
    warnings.forEach(warn);
    const reads = new ReadAhead(holders, position, limits, warnings);
    const results: SelectResult[] = [];
    for (const outcomes of yield* selectAll({ holders, position, limits, clock }, selections)) {
      const error = outcomes.find((outcome) => outcome instanceof RingtreeError);
      const series: SeriesInfo[] = [];
      for (const outcome of error ? [] : outcomes) {
        for (const one of outcome instanceof RingtreeError ? [] : outcome) {
          admit?.(one.info);
          this.selected.set(one.info, { reads, index: reads.add(one) });
          series.push(one.info);
          yield;
        }
      }
      results.push(error ? { series, error } : { series });
    }
    return results;
  }

  expectRows(series: SeriesInfo, grid: Grid, func: AggregateFunction): void {
    const { reads, index } = this.selected.get(series)!;
    reads.expect(index, { kind: 'rows', grid: toPlainGrid(grid), func });
  }

  readRows(series: SeriesInfo, grid: Grid, func: AggregateFunction): Work<Float64Array> {
    return this.read(series, { kind: 'rows', grid: toPlainGrid(grid), func });
  }

  readRises(series: SeriesInfo, grid: Grid, options: RiseOptions): Work<Float64Array> {
    return this.read(series, { kind: 'rises', grid: toPlainGrid(grid), options });
  }

  *readLastBefore(series: SeriesInfo, beforeSec: number): Work<Sample | undefined> {
    const [timeSec = NaN, value = NaN] = yield* this.read(series, {
      kind: 'last-before',
      timeSec: beforeSec,
    });
    return Number.isNaN(timeSec) ? undefined : { timeSec, value };
  }

  *readStatistics(series: SeriesInfo, period: Period): Work<Statistics> {
    const numbers = yield* this.read(series, { kind: 'statistics', period });
    return Object.fromEntries(STATISTICS.map((name, at) => [name, numbers[at]])) as Statistics;
  }

  *readHeldPeriod(series: SeriesInfo): Work<Period | undefined> {
    const [start = NaN, end = NaN] = yield* this.read(series, { kind: 'held' });
    return Number.isNaN(start) ? undefined : { start, end };
  }

  *describeActivity(paths: readonly Path[], atSec: number, maxSources = 0): Work<Activity[]> {
    const questionOf = (path: Path, hiders: readonly Path[] = []): ActivityQuestion => {
      return { path, atSec, maxSources, hiders };
    };
    const lists = yield* this.askAbout(
      paths,
      DESCRIBE_ACTIVITY,
      questionOf,
      ({ hiders }, path) => hiders[0]?.length === path.length - 1,
    );
    // A series at an upper level hides those beneath it, which other shares must be told.
    const hidden = lists.flatMap((shares, index) => {
      const hiders = shares.flatMap((share) => share.hiders);
      if (hiders.length === 0 || shares.length === 1) return [];
      return { index, partitions: ALL_PARTITIONS, question: questionOf(paths[index]!, hiders) };
    });
    for (const [at, shares] of (yield* this.ask(DESCRIBE_ACTIVITY, hidden)).entries()) {
      lists[hidden[at]!.index] = shares;
    }
    return yield* each(lists, (shares) => {
      const whole = noActivity();
      for (const { activity } of shares) addActivity(whole, activity, maxSources);
      return whole;
    });
  }

  *findLateMetrics(levels: readonly Path[], maxSteps: number): Work<(string[] | undefined)[]> {
    const nowSec = Math.floor(this.clock() / 1000);
    const asked = yield* each(levels, (path) => {
      return { partitions: partitionsAt(path, this.depth), question: { path, nowSec, maxSteps } };
    });
    const lists = yield* this.ask(treeProcedures.FIND_LATE_METRICS, asked);
    return yield* each(lists, (shares) =>
      shares.length > 0 ? [...new Set(shares.flat())] : undefined,
    );
  }

  private read(series: SeriesInfo, read: Read): Work<Float64Array> {
    const { reads, index } = this.selected.get(series)!;
    return reads.read(index, read);
  }
}
