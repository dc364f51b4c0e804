import { randomUUID } from 'node:crypto';
import type { Renaming } from '../../base/edits.js';
import { quote, RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { formatPath } from '../../paths/path.js';
import { checkNewPath } from '../../store/edits/rename.js';
import { addressIn } from '../copy/series-installer.js';
import type { Edit } from '../log/entry.js';
import type { Change } from '../log/receipts.js';
import { ALL_PARTITIONS, partitionOf, partitionOfSeries, type Partitions } from '../partitions.js';
import type { Peers, Share } from '../peers.js';
import { FIND_SERIES, LIST_SERIES, SEND_RENAMED } from './methods.js';

type Path = readonly string[];

/** A series that has been copied, as it was then. */
interface Staged {
  readonly path: Path;
  readonly writeCount: number;
  readonly endMs: number;
}

const SERIES_PER_STEP = 256;
/** How often a series is copied again for late samples that have arrived meanwhile. */
const MAX_PASSES = 10;

/**
 * Renames series whose new paths lie in other partitions. They are copied through the log to a name
 * beside their new one, renamed there as on a single server, and only then dropped at their old paths.
 * So a failure at any step loses nothing, and a repeat finishes the work.
 */
export class RenameAcross {
  /** By the new path. */
  private readonly done = new Map<string, Renaming>();

  constructor(
    private readonly peers: Peers,
    private readonly make: (edit: Edit, partitions: Partitions) => Work<Change[]>,
    private readonly limits: Limits,
    private readonly from: Path,
    private readonly to: Path,
  ) {}

  *run(isDryRun: boolean): Work<Renaming[]> {
    const sources = yield* this.list();
    for (const path of sources) {
      checkNewPath(this.limits, this.from, this.newPathOf(path));
      yield;
    }
    const steps: Path[][] = [];
    for (let at = 0; at < sources.length; at += SERIES_PER_STEP) {
      steps.push(sources.slice(at, at + SERIES_PER_STEP));
    }
    // The plan also shows that every partition concerned is in reach.
    const planned: Renaming[] = [];
    for (const step of steps) planned.push(...(yield* this.plan(step, isDryRun)));
    if (isDryRun) return planned;
    for (const step of steps) yield* this.move(step);
    return planned.flatMap(({ to }) => this.done.get(to) ?? []);
  }

  private *list(): Work<Path[]> {
    const { peers, from: path } = this;
    const { depth } = peers;
    // The path can be both a series and a level.
    const own = new Set([partitionOfSeries(path, depth), partitionOf(path, depth)]);
    const lists = yield* peers.gather(
      path.length < depth ? ALL_PARTITIONS : [...own],
      yield* peers.barrier(),
      (share) => peers.call(share.instance, LIST_SERIES, { share, path }),
    );
    const byText = new Map<string, Path>();
    for (const one of lists.flat()) {
      byText.set(formatPath(one), one);
      yield;
    }
    return (yield* sortNatural([...byText.keys()])).map((text) => byText.get(text)!);
  }

  private *plan(sources: Path[], countsSamples: boolean): Work<Renaming[]> {
    const taken = yield* this.find(sources.map(this.newPathOf.bind(this)), false);
    const merging = sources.filter((path) => taken.has(formatPath(this.newPathOf(path))));
    const counts = yield* this.find(merging, countsSamples);
    return sources.map((source) => {
      const [path, to] = [formatPath(source), formatPath(this.newPathOf(source))];
      const samples = counts.get(path);
      return samples === undefined
        ? { path, to, action: 'moved' }
        : { path, to, action: 'merged', samples };
    });
  }

  private *find(paths: Path[], countsSamples: boolean): Work<Map<string, number>> {
    const { peers } = this;
    const found = yield* peers.gather(this.partitionsOf(paths), yield* peers.barrier(), (share) =>
      peers.call(share.instance, FIND_SERIES, { share, paths, countsSamples }),
    );
    return new Map(found.flat().map(({ path, samples }) => [formatPath(path), samples]));
  }

  private *move(sources: Path[]): Work {
    const { peers } = this;
    for (let pass = 0; sources.length > 0; pass++) {
      if (pass === MAX_PASSES) {
        const message = `${quote(formatPath(sources[0]!))} keeps changing; stop its sender, and try again`;
        throw new RingtreeError('ERR_MERGE', message);
      }
      const partitions = this.partitionsOf(sources);
      const staged = yield* peers.gather(partitions, yield* peers.barrier(), (share) =>
        this.stage(share, sources),
      );
      const series = staged.flat();
      const paths = series.map(({ path }) => this.newPathOf(path));
      const changes = yield* this.make({ kind: 'unstage', paths }, this.partitionsOf(paths));
      const arrived = new Map(changes.map((change) => [change.to!, change]));
      for (const [at, { path }] of series.entries())
        this.note(path, arrived.get(formatPath(paths[at]!)));
      const dropped = yield* this.make({ kind: 'retire', series }, partitions);
      const gone = new Set(dropped.map(({ path }) => path));
      sources = series.map(({ path }) => path).filter((path) => !gone.has(formatPath(path)));
    }
  }

  private *stage(share: Share, paths: Path[]): Work<Staged[]> {
    const { peers, from, to } = this;
    const [id, staged] = [randomUUID(), [] as Staged[]];
    for (let batch = 0; ; batch++) {
      const request = { share, id, batch, paths, from, to };
      const { pieces, isDone } = yield* peers.call(share.instance, SEND_RENAMED, request);
      const targets = pieces.map((piece) => addressIn(piece).path);
      if (pieces.length > 0)
        yield* this.make({ kind: 'stage', pieces }, this.partitionsOf(targets));
      for (const [at, piece] of pieces.entries()) {
        if (piece.kind !== 'series') continue;
        staged.push({
          path: [...from, ...targets[at]!.slice(to.length)],
          writeCount: piece.writeCount,
          endMs: piece.endMs,
        });
      }
      if (isDone) return staged;
    }
  }

  /** A later pass merges into what the first has moved, which is no news to the user. */
  private note(source: Path, change: Change | undefined): void {
    const [path, to] = [formatPath(source), formatPath(this.newPathOf(source))];
    if (change === undefined) {
      const message = `another renaming to ${quote(to)} has come in between; ${quote(path)} is kept`;
      throw new RingtreeError('ERR_MERGE', message);
    }
    const { action, samples, needsRestart } = change;
    if (!this.done.has(to))
      this.done.set(to, { path, to, action, samples, needsRestart } as Renaming);
  }

  private newPathOf(path: Path): Path {
    return [...this.to, ...path.slice(this.from.length)];
  }

  private partitionsOf(paths: readonly Path[]): Partitions {
    return [...new Set(paths.map((path) => partitionOfSeries(path, this.peers.depth)))];
  }
}
