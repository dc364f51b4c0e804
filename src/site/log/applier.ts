import { RingtreeError } from '../../base/errors.js';
import type { Appender, Batch } from '../../ingest/appender.js';
import type { ThrottledLog } from '../../ingest/throttled-log.js';
import type { Store } from '../../store/store.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { LocalEdits } from '../edits/local-edits.js';
import type { Holdings } from '../placement/holdings.js';
import { ROUND_MS } from '../timing.js';
import { BadMessage, NewerMessage, unpack } from '../wire.js';
import { BlockReader, type OnRefusal } from './block-reader.js';
import { entryShape, type Entry, type Fragment } from './entry.js';
import type { Place } from './place.js';
import type { Receipts } from './receipts.js';
import type { SharedNotes } from './shared-notes.js';
import { applyChange, parseChange, type TimelineChange } from './timeline-changes.js';

export interface ApplierParts {
  readonly store: Store;
  /** The one that appends to `store`. */
  readonly local: Appender;
  readonly place: Place;
  readonly holdings: Holdings;
  readonly shared: SharedNotes;
  readonly receipts: Receipts;
  readonly edits: LocalEdits;
  readonly throttledLog: ThrottledLog;
}

/** An entry that has been checked in full, so that none is stored by half. */
interface OpenEntry extends Omit<Entry, 'timeline'> {
  readonly readers?: readonly BlockReader[] | undefined;
  readonly changes?: readonly TimelineChange[] | undefined;
  /** The last fragment, if the entry came in several. */
  readonly joinedFrom?: Fragment | undefined;
}

/**
 * Stores each entry exactly once. Its samples are stored in pieces, with pauses between them. Each piece
 * goes into one frame of the WAL together with the place after it, so whenever the process dies, the
 * place says exactly what the store holds.
 */
export class Applier {
  unreadableCount = 0;
  private readonly pacer = new Pacer();

  constructor(private readonly parts: ApplierParts) {}

  /** For the entry after the place. It waits while the disk fails, and gives up only at a stop. */
  async apply(bytes: Uint8Array, timeNs: string, stopping: AbortSignal): Promise<void> {
    const { place, local } = this.parts;
    const position = place.position + 1;
    const { storedUntilNs = '0' } = place.stored;
    const entry = BigInt(timeNs) <= BigInt(storedUntilNs) ? {} : this.open(bytes, position);
    while (place.position < position) {
      if (this.pacer.isDue) await this.pacer.pause();
      while (!local.isWritable && !stopping.aborted) await wait(ROUND_MS, stopping);
      stopping.throwIfAborted();
      try {
        await this.storePiece(entry, position, timeNs);
      } catch (error) {
        // What was stored stays in memory, and reaches the WAL when the disk is back.
        if (!(error instanceof RingtreeError && error.code === 'ERR_DISK')) throw error;
        await wait(ROUND_MS, stopping);
      }
    }
  }

  private open(bytes: Uint8Array, position: number): OpenEntry {
    const { store, holdings, shared, receipts, throttledLog } = this.parts;
    if (holdings.isEmpty) return {};
    let joinedFrom: Fragment | undefined;
    try {
      let entry = unpack(bytes, entryShape);
      if (entry.fragment && entry.fragment.index === entry.fragment.count - 1) {
        joinedFrom = entry.fragment;
        entry = unpack(shared.join(joinedFrom), entryShape);
      }
      if (entry.fence && entry.fence.term !== shared.termOf(entry.fence.role))
        return { joinedFrom };
      const onRefusalIn =
        (block: number): OnRefusal =>
        (refusal, partition, path) => {
          receipts.addRefusal(position, block, refusal, partition, path);
          const { reason, message } = refusal;
          throttledLog.warn(
            { path, message },
            `a sample from the site's log was refused (${reason})`,
          );
        };
      const readers = entry.samples?.map(
        (block, at) => new BlockReader(block, store, holdings.states, onRefusalIn(at)),
      );
      return { ...entry, readers, changes: entry.timeline?.map(parseChange), joinedFrom };
    } catch (error) {
      if (error instanceof NewerMessage) {
        throw new Error(`entry ${position} needs a later release, as ${error.message}`, {
          cause: error,
        });
      }
      if (!(error instanceof BadMessage)) throw error;
      this.unreadableCount++;
      const fields = { position, reason: error.message };
      throttledLog.warn(fields, "an entry of the site's log cannot be read, and is passed over");
      return { joinedFrom };
    }
  }

  private async storePiece(entry: OpenEntry, position: number, timeNs: string): Promise<void> {
    const { local, place, edits, receipts } = this.parts;
    const { edit } = entry;
    // An edit takes many frames. After a crash it is made again, which changes nothing more.
    if (edit) receipts.addEdit(position, await local.write((batch) => edits.apply(batch, edit)));
    await local.writeAtomically((batch) => {
      if (!this.storeSamples(batch, entry.readers ?? [])) return;
      this.storeShared(batch, entry, timeNs);
      place.finish(timeNs);
    });
  }

  /** Stores the next piece of the samples. Returns whether that was the last. */
  private storeSamples(batch: Batch, readers: readonly BlockReader[]): boolean {
    const { place } = this.parts;
    const storedCount = place.stored.sampleCount ?? 0;
    let before = 0;
    for (const reader of readers) {
      const next = reader.append(batch, Math.max(storedCount - before, 0), () => this.pacer.isDue);
      if (next < reader.length) {
        place.notePart(before + next);
        return false;
      }
      before += reader.length;
    }
    return true;
  }

  private storeShared(batch: Batch, entry: OpenEntry, timeNs: string): void {
    const { shared } = this.parts;
    const { changes = [], fence, opensTerm, fragment, joinedFrom } = entry;
    for (const change of changes) applyChange(batch, change);
    for (const [key, text] of fence?.notes ?? []) shared.setRoleNote(fence!.role, key, text);
    if (opensTerm) shared.openTerm(opensTerm.role, opensTerm.term);
    if (fragment) shared.keepFragment(fragment, timeNs);
    if (joinedFrom) shared.forgetFragments(joinedFrom);
  }
}
