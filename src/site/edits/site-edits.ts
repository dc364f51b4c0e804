import type { DeleteRequest, Deletion, RenameRequest, Renaming } from '../../base/edits.js';
import { isUnavailable, RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import { waitFor, type Work } from '../../base/work.js';
import type { LevelSelector } from '../../paths/level-selector.js';
import { sortNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import { Pattern } from '../../paths/pattern.js';
import type { Edit } from '../log/entry.js';
import type { Publisher } from '../log/publisher.js';
import { mergeReceipts, RECEIPT, type Change, type Receipt } from '../log/receipts.js';
import { fromFailure } from '../nats/calls.js';
import { ALL_PARTITIONS, partitionOf, partitionOfSeries, type Partitions } from '../partitions.js';
import type { Peers } from '../peers.js';
import { ReachFinder } from '../read/reach.js';
import { TRY_EDIT } from './methods.js';
import { RenameAcross } from './rename-across.js';

/** Deletes and renames for the whole site. An edit is an entry of the log, so every replica makes it. */
export class SiteEdits {
  constructor(
    private readonly peers: Peers,
    private readonly publisher: Publisher,
    private readonly limits: Limits,
  ) {}

  *free(selectors: readonly LevelSelector[], toSec: number): Work<number> {
    const { depth } = this.peers;
    const partitions = [...new Set(selectors.flatMap((one) => partitionsOfLevels(one, depth)))];
    const changes = yield* this.make({ kind: 'free', selectors, toSec }, partitions);
    return changes.reduce((sum, { series = 0 }) => sum + series, 0);
  }

  *delete({ isDryRun, ...request }: DeleteRequest): Work<Deletion[]> {
    Pattern.parseComplete(request.target, this.limits);
    const edit = { kind: 'delete', ...request } as const;
    const partitions = yield* this.partitionsOfPattern(request.target);
    const changes = yield* isDryRun ? this.try(edit, partitions) : this.make(edit, partitions);
    return (yield* inOrder(changes)) as Deletion[];
  }

  *rename({ from, to, isDryRun = false }: RenameRequest): Work<Renaming[]> {
    const { peers, limits } = this;
    const { depth } = peers;
    const partitions = [partitionOfSeries(from, depth)];
    const staysPut =
      Math.min(from.length, to.length) > depth && partitionOfSeries(to, depth) === partitions[0];
    if (!staysPut) {
      return yield* new RenameAcross(peers, this.make.bind(this), limits, from, to).run(isDryRun);
    }
    const edit = { kind: 'rename', from, to } as const;
    const changes = yield* isDryRun ? this.try(edit, partitions) : this.make(edit, partitions);
    return (yield* inOrder(changes)) as Renaming[];
  }

  /** A pattern's last segment can name a series as well as a level. */
  private *partitionsOfPattern(pattern: string): Work<Partitions> {
    const { peers, limits } = this;
    const levels = yield* ReachFinder.find({ pattern }, peers.depth, limits, 'levels');
    if (levels.guesses.length > 0) return ALL_PARTITIONS;
    const series = yield* ReachFinder.find({ pattern }, peers.depth, limits, 'series');
    return [...new Set([...levels.partitions, ...series.partitions])];
  }

  private *try(edit: Edit, partitions: Partitions): Work<Change[]> {
    const { peers } = this;
    return changesIn(
      yield* peers.gather(partitions, yield* peers.barrier(), (share) =>
        peers.call(share.instance, TRY_EDIT, { share, edit }),
      ),
    );
  }

  /** Nothing is changed unless each of the partitions has a holder that can tell the outcome. */
  private *make(edit: Edit, partitions: Partitions): Work<Change[]> {
    const { peers, publisher } = this;
    const receipts = (position: number, isEdit: boolean): Work<Receipt[]> =>
      peers.gather(partitions, position, (share) =>
        peers.call(share.instance, RECEIPT, { share, isEdit }),
      );
    yield* receipts(yield* peers.barrier(), false);
    const position = yield* waitFor(publisher.publish({ edit }));
    try {
      return changesIn(yield* receipts(position, true));
    } catch (error) {
      if (!isUnavailable(error)) throw error;
      const message = `the change will be made, but its outcome is not known: ${error.message}`;
      throw new RingtreeError('ERR_UNAVAILABLE', message);
    }
  }
}

function changesIn(receipts: readonly Receipt[]): Change[] {
  const { changes, failures } = mergeReceipts(receipts);
  if (failures[0]) throw fromFailure(failures[0]);
  return changes;
}

function* inOrder(changes: readonly Change[]): Work<Omit<Change, 'partition'>[]> {
  const byPath = new Map(
    changes.map((change) => [change.path, { ...change, partition: undefined }]),
  );
  return (yield* sortNatural([...byPath.keys()])).map((path) => byPath.get(path)!);
}

/** The partitions that can have series at or beneath the selected levels. */
function partitionsOfLevels(selector: LevelSelector, depth: number): Partitions {
  const deciding = selector.slice(0, depth);
  if (deciding.length < depth || deciding.includes('*')) return ALL_PARTITIONS;
  let paths: string[][] = [[]];
  for (const names of deciding.map((element) => [element].flat())) {
    if (paths.length * names.length > ALL_PARTITIONS.length) return ALL_PARTITIONS;
    paths = paths.flatMap((path) => names.map((name) => [...path, normalizeName(name)]));
  }
  return paths.map((path) => partitionOf(path, depth));
}
