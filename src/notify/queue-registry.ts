// The receivers' queues in the data folder, as notes. See docs/formats.md.
import { randomBytes } from 'node:crypto';
import type { Work } from '../base/work.js';
import type { Metadata } from '../persistence/durability.js';
import { identify, type Identity } from './identity.js';
import { NotificationQueue } from './notification-queue.js';
import type { ReceiverSettings } from './receiver.js';

const KEY_PREFIX = 'receiver/';
const SALT_KEY = 'receiver-salt';

/** Makes queues, and records whose they are. Without a folder they are only in memory. */
export class QueueRegistry {
  private readonly salt: string;
  private lastId = 0;

  constructor(private readonly folder?: Metadata) {
    this.salt = folder?.notes.get(SALT_KEY) ?? randomBytes(16).toString('hex');
  }

  /** The queues of the last run, the oldest first. Damage can leave one without an identity. */
  *load(): Work<{ queue: NotificationQueue; identity: Identity | undefined }[]> {
    const { folder } = this;
    const notesById = new Map<number, [string, string][]>();
    for (const [key, text] of folder?.notes ?? []) {
      const isReceiver = key.startsWith(KEY_PREFIX);
      const id = isReceiver ? Number(key.slice(KEY_PREFIX.length)) : NotificationQueue.idOf(key);
      yield;
      if (id === undefined) continue;
      if (!notesById.has(id)) notesById.set(id, []);
      if (!isReceiver) notesById.get(id)!.push([key, text]);
    }
    const stored = [];
    for (const [id, notes] of [...notesById].sort(([a], [b]) => a - b)) {
      const queue = new NotificationQueue(id, folder);
      queue.restore(notes);
      const text = folder?.notes.get(`${KEY_PREFIX}${id}`);
      stored.push({ queue, identity: text ? (JSON.parse(text) as Identity) : undefined });
      this.lastId = id;
      yield;
    }
    return stored;
  }

  identify(settings: ReceiverSettings): Promise<Identity> {
    return identify(settings, this.salt);
  }

  create(): NotificationQueue {
    return new NotificationQueue(++this.lastId, this.folder);
  }

  assign(queue: NotificationQueue, identity: Identity): void {
    this.folder?.setNote(SALT_KEY, this.salt);
    this.folder?.setNote(`${KEY_PREFIX}${queue.id}`, JSON.stringify(identity));
  }

  *remove(queue: NotificationQueue): Work {
    for (const entry of queue) {
      queue.remove(entry);
      yield;
    }
    this.folder?.setNote(`${KEY_PREFIX}${queue.id}`, '');
  }
}
