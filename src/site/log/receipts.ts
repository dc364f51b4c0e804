// What became of an entry at the instances that stored it. The one that sent it asks for that.
import { z } from 'zod';
import { quote } from '../../base/errors.js';
import { SAMPLE_REFUSALS, type Refusal, type RefusalReason } from '../../base/refusal.js';
import { ready } from '../../base/work.js';
import { formatPath } from '../../paths/path.js';
import { failureShape } from '../nats/calls.js';
import type { Partitions } from '../partitions.js';
import { shareShape, Unreachable, type Method, type Peers, type Share } from '../peers.js';
import { CATCH_UP_MS } from '../timing.js';
import type { Place } from './place.js';

/** So many of the last entries that had a refusal keep their receipts. */
const MAX_RECEIPTS = 256;
/** An edit's receipt can be large. */
const MAX_EDIT_RECEIPTS = 16;

const partition = z.int();

export const receiptShape = z.object({
  /** For each block of the entry, partition and reason, the first message stands for all. */
  refusals: z.array(
    z.object({
      block: z.int(),
      partition,
      reason: z.enum(SAMPLE_REFUSALS as RefusalReason[]),
      message: z.string(),
      count: z.int(),
    }),
  ),
  /** What an edit has done to each series. A `free` has one for each partition, with a count. */
  changes: z.array(
    z.object({
      partition,
      path: z.string(),
      action: z.enum(['deleted', 'cleared', 'moved', 'merged']),
      to: z.string().optional(),
      samples: z.number().optional(),
      series: z.number().optional(),
      needsRestart: z.literal(true).optional(),
    }),
  ),
  failures: z.array(failureShape.extend({ partition })),
});

export type Receipt = z.infer<typeof receiptShape>;
export type Change = Receipt['changes'][number];

/** The share's position names the entry. */
export const RECEIPT: Method<{ share: Share; isEdit: boolean }, Receipt> = {
  name: 'receipt',
  request: z.object({ share: shareShape, isEdit: z.boolean() }),
  answer: receiptShape,
};

export function serveReceipts(peers: Peers, receipts: Receipts, place: Place): void {
  peers.serve(RECEIPT, function* ({ share, isEdit }) {
    // Unlike a write, an edit can take long, and its sender must wait for the outcome.
    if (isEdit) yield place.reach(share.position, CATCH_UP_MS);
    while (isEdit && place.begun === share.position) yield place.reach(share.position, CATCH_UP_MS);
    const receipt = yield* peers.whileHolding(share, () =>
      ready(receipts.get(share.position, isEdit)),
    );
    if (receipt) return narrowed(receipt, share.partitions);
    throw new Unreachable(`${peers.self} has no record of the change`);
  });
}

export function emptyReceipt(): Receipt {
  return { refusals: [], changes: [], failures: [] };
}

export function narrowed(
  { refusals, changes, failures }: Receipt,
  partitions: Partitions,
): Receipt {
  const wanted = new Set(partitions);
  const narrow = <T extends { partition: number }>(list: T[]): T[] =>
    list.filter((one) => wanted.has(one.partition));
  return { refusals: narrow(refusals), changes: narrow(changes), failures: narrow(failures) };
}

export function mergeReceipts(receipts: readonly Receipt[]): Receipt {
  return {
    refusals: receipts.flatMap(({ refusals }) => refusals),
    changes: receipts.flatMap(({ changes }) => changes),
    failures: receipts.flatMap(({ failures }) => failures),
  };
}

/** The receipts of the last entries, by their positions. */
export class Receipts {
  private readonly refusals = new Map<number, Map<string, Receipt['refusals'][number]>>();
  private readonly edits = new Map<number, Receipt>();

  /** Returns nothing for an edit that this process has not made, or has forgotten. */
  get(position: number, isEdit: boolean): Receipt | undefined {
    if (isEdit) return this.edits.get(position);
    return { ...emptyReceipt(), refusals: [...(this.refusals.get(position)?.values() ?? [])] };
  }

  addEdit(position: number, receipt: Receipt): void {
    keep(this.edits, position, receipt, MAX_EDIT_RECEIPTS);
  }

  addRefusal(
    position: number,
    block: number,
    refusal: Refusal,
    partition: number,
    path: readonly string[],
  ): void {
    const { reason } = refusal;
    let own = this.refusals.get(position);
    if (own === undefined) keep(this.refusals, position, (own = new Map()), MAX_RECEIPTS);
    const key = `${block} ${partition} ${reason}`;
    const known = own.get(key);
    if (known) {
      known.count++;
      return;
    }
    // The line is not known here, so the series stands for it.
    const name = quote(formatPath(path));
    const message = refusal.message.includes(name)
      ? refusal.message
      : `${name}: ${refusal.message}`;
    own.set(key, { block, partition, reason, message, count: 1 });
  }
}

function keep<T>(map: Map<number, T>, position: number, value: T, maxSize: number): void {
  map.set(position, value);
  if (map.size > maxSize) map.delete(map.keys().next().value!);
}
