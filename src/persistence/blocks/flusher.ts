import type { Wait, Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import { runPaced } from '../../system/pace.js';
import type { MetadataLog } from '../durability.js';
import type { Reporter } from '../reporter.js';
import { BlockGone } from './block-file.js';
import type { BlockTier } from './block-tier.js';
import { BlockWriter, NoRoom } from './block-writer.js';
import type { Head } from './head.js';
import { rewrite } from './rewrite.js';

const NOTE = 'blocks';
/** While no block can be written, so many heads wait in memory. Then writes are refused. */
const MAX_WAITING_HEADS = 8;

interface BlocksNote {
  /** The number of the newest head that was written. */
  readonly last: number;
  /** The first numbers of the missing blocks that the server's log has named already. */
  readonly missing: readonly number[];
}

/** What the tier's writers need of the data folder. */
export interface TierParts {
  readonly store: Store;
  readonly tier: BlockTier;
  readonly metadata: MetadataLog;
  /** Ends the WAL's frame, and returns the number of the next. */
  readonly endFrame: () => number;
  readonly log: Reporter;
}

/** Writes each full head out as a block. */
export class Flusher {
  failureCount = 0;
  /** What a head needs that did not fit `limits.disk`, or else 0. */
  wantedBytes = 0;
  /** Frees what `wantedBytes` asks for, as far as it can. Never rejects. */
  makeRoom: () => Wait = () => undefined;
  private error: Error | undefined = undefined;
  private running: Promise<void> | undefined = undefined;
  private note: BlocksNote;

  constructor(private readonly parts: TierParts) {
    const { tier, metadata } = parts;
    const text = metadata.notes.get(NOTE);
    const note = text === undefined ? { last: 0, missing: [] } : (JSON.parse(text) as BlocksNote);
    this.note = { ...note, last: Math.max(note.last, tier.set.blocks.at(-1)?.name.last ?? 0) };
  }

  /** Why writes must be refused, once too much is waiting for a disk that fails. */
  get failure(): Error | undefined {
    const { tier } = this.parts;
    return this.error && tier.headBytes > MAX_WAITING_HEADS * tier.maxHeadBytes
      ? this.error
      : undefined;
  }

  /** Resolves when no head is being written. */
  get idle(): Promise<void> | undefined {
    return this.running;
  }

  get isFailing(): boolean {
    return this.error !== undefined;
  }

  /** Reports the blocks that have gone missing, and from then on holds writers back for the disk. */
  start(): void {
    const { tier } = this.parts;
    const gaps = tier.set.findGaps(this.note.last);
    for (const [first, last] of gaps)
      if (!this.note.missing.includes(first)) tier.damage.missing(first, last);
    if (gaps.length > 0) this.save({ ...this.note, missing: gaps.map(([first]) => first) });
    // Waiting for a disk that fails would not help.
    tier.waitForRoom = () => (this.error ? undefined : this.run());
  }

  /** Writes the full heads, and never rejects. */
  run(): Promise<void> | undefined {
    if (this.parts.tier.fullHeads.length === 0) return this.running;
    return (this.running ??= runPaced(this.writeFullHeads()).finally(
      () => (this.running = undefined),
    ));
  }

  /** Once this is over, all that has been sealed so far is in blocks. Throws if it cannot be. */
  *flush(): Work {
    const { tier, endFrame } = this.parts;
    tier.closeHead(endFrame());
    const newest = tier.fullHeads.at(-1);
    for (
      let isRetry = this.running !== undefined;
      newest && tier.fullHeads.includes(newest);
      isRetry = false
    ) {
      yield this.run();
      if (this.error && !isRetry && tier.fullHeads.includes(newest)) throw this.error;
    }
  }

  /** Only those that are full now, so that a writer who waits for this is not held for ever. */
  private *writeFullHeads(): Work {
    const { tier, log } = this.parts;
    try {
      for (const head of [...tier.fullHeads]) yield* this.writeWithinLimit(head);
      if (this.error) log.info({}, 'blocks can be written again');
      this.error = undefined;
    } catch (error) {
      this.failureCount++;
      const message =
        'a block cannot be written; its samples wait in memory and in the WAL, and writes are refused once too many do';
      if (!this.error) log.error({ reason: (error as Error).message }, message);
      this.error = error as Error;
    }
  }

  private *writeWithinLimit(head: Head): Work {
    const { tier } = this.parts;
    for (let hasMadeRoom = false; ;) {
      // With no other block to give way, a limit that is smaller than one head cannot be kept.
      const isHopeless = hasMadeRoom && head.bytes > tier.usableBytes / 2;
      try {
        yield* this.write(head, isHopeless ? Infinity : tier.usableBytes);
        return;
      } catch (error) {
        if (error instanceof BlockGone) continue;
        if (!(error instanceof NoRoom) || hasMadeRoom) throw error;
      }
      this.wantedBytes = head.bytes;
      yield this.makeRoom();
      [this.wantedBytes, hasMadeRoom] = [0, true];
    }
  }

  private *write(head: Head, limitBytes: number): Work {
    const { store, tier, metadata } = this.parts;
    const { set } = tier;
    const number = this.note.last + 1;
    const writer = new BlockWriter(set, set.nameFor(number, number, head.walSeq), limitBytes);
    const job = { store, tier, inputs: [head], earlier: set.blocks, later: undefined };
    const block = yield* writer.write(thenSync(rewrite(job, writer), metadata));
    tier.fullHeads.shift();
    this.save({ ...this.note, last: number });
    yield* set.replace([], block);
  }

  private save(note: BlocksNote): void {
    this.parts.metadata.setNote(NOTE, JSON.stringify((this.note = note)));
  }
}

/** A block must not outlive a power cut unless the changes that it reflects do. */
export function* thenSync(work: Work, metadata: MetadataLog): Work {
  yield* work;
  yield metadata.sync();
}
