// Makes the site's stream and its key-value bucket.
import {
  DiscardPolicy,
  JetStreamApiCodes,
  JetStreamApiError,
  StorageType,
  type StreamConfig,
} from '@nats-io/jetstream';
import { Kvm } from '@nats-io/kv';
import type { Session } from './link.js';
import type { Names } from './names.js';

const COPIES = 3;
/** JetStream remembers a message's id for so long, so that sending it again adds nothing. */
export const DUPLICATE_WINDOW_MS = 120_000;
/** JetStream's code for a cluster that has too few servers, or too little room on them. */
const NO_SUITABLE_PEERS = 10_005;
const INSUFFICIENT_RESOURCES = 10_023;

/** Makes what is missing, and changes nothing that is there. */
export async function createStreams(
  session: Session,
  names: Names,
  logBytes: number,
): Promise<void> {
  const { manager, client } = session;
  if (!(await exists(session, `KV_${names.bucket}`))) {
    await withCopies(session, (replicas) =>
      new Kvm(client).create(names.bucket, { replicas, history: 1, allow_direct: false }),
    );
  }
  if (await exists(session, names.stream)) return;
  await withCopies(session, (copies) =>
    manager.streams.add({
      name: names.stream,
      subjects: [names.log],
      storage: StorageType.File,
      num_replicas: copies,
      max_bytes: logBytes,
      // Only Ringtree knows which messages all owners have stored, so JetStream may drop none.
      discard: DiscardPolicy.New,
      duplicate_window: DUPLICATE_WINDOW_MS * 1e6,
    }),
  );
}

/** Gives the streams three copies once the cluster has grown, and the log its configured size. */
export async function adjustStreams(
  session: Session,
  names: Names,
  logBytes: number,
): Promise<void> {
  const { streams } = session.manager;
  const hasServers = new Set(session.connection.info?.connect_urls).size >= COPIES;
  for (const name of [names.stream, `KV_${names.bucket}`]) {
    const { config, state } = await streams.info(name);
    const change: Partial<StreamConfig> = {};
    if (hasServers && config.num_replicas < COPIES) change.num_replicas = COPIES;
    // A stream that is made smaller than its content drops its oldest messages.
    const isSafe = logBytes > config.max_bytes || state.bytes < logBytes / 2;
    if (name === names.stream && config.max_bytes !== logBytes && isSafe)
      change.max_bytes = logBytes;
    if (Object.keys(change).length > 0) await streams.update(name, change);
  }
}

export function isMissingStream(error: unknown): boolean {
  return error instanceof JetStreamApiError && error.code === JetStreamApiCodes.StreamNotFound;
}

async function exists({ manager }: Session, stream: string): Promise<boolean> {
  try {
    await manager.streams.info(stream);
    return true;
  } catch (error) {
    if (isMissingStream(error)) return false;
    throw error;
  }
}

/** Two copies would stop with either server, so a cluster of two gets one. */
async function withCopies(
  { connection: { info } }: Session,
  create: (copies: number) => Promise<unknown>,
): Promise<void> {
  try {
    await create(info?.cluster ? COPIES : 1);
  } catch (error) {
    const code = error instanceof JetStreamApiError ? error.code : 0;
    const hasFewServers = new Set(info?.connect_urls).size < COPIES;
    if (!hasFewServers || ![NO_SUITABLE_PEERS, INSUFFICIENT_RESOURCES].includes(code)) throw error;
    await create(1);
  }
}
