import { RingtreeError } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import type { Batch } from '../../ingest/appender.js';
import { formatPath, parsePath } from '../../paths/path.js';
import { atNewLevels, pathOf } from '../../store/edits/rename.js';
import { forEachRun } from '../../store/edits/stored.js';
import type { Store } from '../../store/store.js';
import { selectLevels } from '../../store/tree/select.js';
import type { Piece } from '../copy/pieces.js';
import { addressIn, type SeriesInstaller } from '../copy/series-installer.js';
import type { Edit } from '../log/entry.js';
import { emptyReceipt, type Change, type Receipt } from '../log/receipts.js';
import { toFailure } from '../nats/calls.js';
import { ALL_PARTITIONS, partitionOfSeries } from '../partitions.js';
import type { Holdings } from '../placement/holdings.js';
import { BadMessage } from '../wire.js';

type Path = readonly string[];
type EditOf<Kind> = Extract<Edit, { kind: Kind }>;

/** A series on its way to another partition lies beside its target, under a name that says so. */
export function stagedPath(path: Path): Path {
  return [...path.slice(0, -1), `${path.at(-1)!} (being renamed)`];
}

/** Makes the log's edits in this instance's store. Making one twice changes nothing more. */
export class LocalEdits {
  constructor(
    private readonly store: Store,
    private readonly holdings: Holdings,
    private readonly installer: SeriesInstaller,
    private readonly depth: number,
  ) {}

  /** Only a deletion and a renaming within a partition can be dry runs. */
  *apply(batch: Batch, edit: Edit, isDryRun = false): Work<Receipt> {
    const receipt = emptyReceipt();
    // A partition that is half copied may have only one of the two series of a renaming.
    const isDeletion = edit.kind === 'free' || edit.kind === 'delete';
    if (!isDryRun && !isDeletion) this.holdings.spoiltCount++;
    switch (edit.kind) {
      case 'free':
        yield* this.free(edit, receipt);
        break;
      case 'delete':
        yield* this.record(receipt, undefined, batch.deleteSeries({ ...edit, isDryRun }));
        break;
      case 'rename':
        yield* this.record(receipt, edit.from, batch.rename({ ...edit, isDryRun }));
        break;
      case 'stage':
        yield* this.stage(edit.pieces, receipt);
        break;
      case 'unstage':
        for (const path of edit.paths) yield* this.unstage(batch, path, receipt);
        break;
      case 'retire':
        yield* this.retire(edit, receipt);
    }
    return receipt;
  }

  private *free({ selectors, toSec }: EditOf<'free'>, receipt: Receipt): Work {
    const { store } = this;
    const counts = ALL_PARTITIONS.map(() => 0);
    for (const selector of selectors) {
      for (const level of yield* selectLevels(store.root, selector)) {
        for (const series of level.allSeries()) {
          if (store.trim(series, toSec)) counts[this.partitionOf(pathOf(series))]!++;
          yield;
        }
      }
    }
    for (const [partition, series] of counts.entries()) {
      if (series > 0) receipt.changes.push({ partition, path: '', action: 'cleared', series });
    }
  }

  private *stage(pieces: readonly Piece[], receipt: Receipt): Work {
    const { store, installer } = this;
    let hasDiskData = false;
    for (const piece of pieces) {
      let path: Path | undefined;
      try {
        const { path: target, tags = [], unit } = addressIn(piece);
        path = stagedPath(target);
        if (!this.holdings.has(this.partitionOf(path))) continue;
        hasDiskData ||= piece.kind === 'samples' || piece.summaries.length > 0;
        yield* installer.install(piece, { ...atNewLevels(store, path, tags), unit });
      } catch (error) {
        this.fail(receipt, path, error);
      }
    }
    if (hasDiskData) yield* installer.flush();
  }

  private *unstage(batch: Batch, path: Path, receipt: Receipt): Work {
    const from = stagedPath(path);
    yield* this.record(receipt, path, batch.rename({ from, to: path }));
    // One that could not be merged is still whole at its old path.
    const left = this.store.find(from);
    if (left) this.store.drop(left);
  }

  /**
   * Deletes what has been copied. Samples that have been appended since stay, as they would if they had
   * come after the renaming. A series that has changed in any other way stays whole.
   */
  private *retire({ series: copied }: EditOf<'retire'>, receipt: Receipt): Work {
    const { store } = this;
    for (const { path, writeCount, endMs } of copied) {
      const series = store.find(path);
      if (series?.writeCount === writeCount) {
        store.drop(series);
      } else if (series) {
        const appendedCount = yield* forEachRun(series, { fromMs: endMs, toMs: Infinity });
        if (appendedCount !== series.writeCount - writeCount || series.isDropped) continue;
        store.trim(series, endMs / 1000);
      }
      const partition = this.partitionOf(path);
      receipt.changes.push({ partition, path: formatPath(path), action: 'deleted' });
    }
  }

  private *record(
    receipt: Receipt,
    path: Path | undefined,
    edit: Work<readonly Omit<Change, 'partition'>[]>,
  ): Work {
    try {
      for (const change of yield* edit) {
        receipt.changes.push({ ...change, partition: this.partitionOf(parsePath(change.path)) });
        yield;
      }
    } catch (error) {
      this.fail(receipt, path, error);
    }
  }

  /** Without a path, the failure concerns every partition. */
  private fail(receipt: Receipt, path: Path | undefined, error: unknown): void {
    const known =
      error instanceof BadMessage ? new RingtreeError('ERR_SITE', error.message) : error;
    if (!(known instanceof RingtreeError) || known.code === 'ERR_DISK') throw error;
    for (const partition of path ? [this.partitionOf(path)] : ALL_PARTITIONS) {
      receipt.failures.push({ ...toFailure(known), partition });
    }
  }

  private partitionOf(path: Path): number {
    return partitionOfSeries(path, this.depth);
  }
}
