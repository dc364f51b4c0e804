// Where a subscription goes on, given its position and the stream as it is found.
import type { ConsumerInfo, JetStreamManager, StreamInfo } from '@nats-io/jetstream';
import type { Position } from './position.js';
import { isRefusal } from './refusal.js';
import type { SequenceNotes } from './sequence-notes.js';
import { parseTimeNs } from './stream-facts.js';

/** The position in front of a stream's first sequence. */
export function startOf({ created }: StreamInfo, subject: string): Position {
  return { subject, created, seq: 0, timeNs: '0', checkedSeq: 0, deliverySeq: 0 };
}

/**
 * The position of a subscription that has none. It is the stream's start, unless the consumer was
 * made by hand to start later, or is all that tells how far the subscription has come.
 */
export function firstPosition(
  stream: StreamInfo,
  subject: string,
  consumer: ConsumerInfo | undefined,
  { reliesOnConsumer, notes }: { reliesOnConsumer: boolean; notes: SequenceNotes },
): Position {
  const { state } = stream;
  const noted = notes.rangeSince(parseTimeNs(stream.created));
  const isUnused = !consumer || consumer.delivered.consumer_seq === 0;
  let floor = 0;
  if (isUnused) {
    floor = Math.max(consumer?.delivered.stream_seq ?? 0, (noted?.first ?? 1) - 1);
  } else if (reliesOnConsumer) {
    // Until its first acknowledgement, a consumer's floor can be 0 wherever it was made to start.
    floor = Math.max(consumer.ack_floor.stream_seq, (consumer.config.opt_start_seq ?? 1) - 1);
  }
  // The notes end below the floor in a data folder that was restored from a backup.
  const seq = Math.min(floor, noted?.last ?? floor, state.last_seq);
  // What the stream dropped before a subscription's first read was never needed.
  const neverNeeded = state.num_deleted > 0 ? state.last_seq : state.first_seq - 1;
  return {
    ...startOf(stream, subject),
    seq,
    timeNs: seq > 0 ? String(parseTimeNs(state.last_ts)) : '0',
    checkedSeq: noted?.last ?? (seq > 0 ? seq : neverNeeded),
    deliverySeq: consumer?.ack_floor.consumer_seq ?? 0,
  };
}

/**
 * Whether the stream is another than the position's. A changed time of creation is not enough to
 * tell, as a copy has one too: nothing about the stream may be as old as a stored message.
 */
export function isMadeAnew({ created, state }: StreamInfo, position: Position): boolean {
  if (created === position.created) return false;
  const newestNs = BigInt(position.partial?.timeNs ?? position.timeNs);
  const times = [created];
  if (state.messages > 0) times.push(state.first_ts);
  else if (state.last_seq > 0) times.push(state.last_ts);
  return times.every((time) => parseTimeNs(time) > newestNs);
}

/** Whether the stream has lost its end, by a power cut or a restore, and uses sequences again. */
export async function isSetBack(
  manager: JetStreamManager,
  { config, state }: StreamInfo,
  { seq, timeNs }: Position,
): Promise<boolean> {
  if (state.last_seq < seq) return true;
  if (seq === 0 || seq < state.first_seq) return false;
  // Reading must not depend on the permission for this one check.
  const message = await manager.streams.getMessage(config.name, { seq }).catch((error: unknown) => {
    if (!isRefusal(error as Error)) throw error;
    return null;
  });
  return message !== null && parseTimeNs(message.timestamp) > BigInt(timeNs);
}
