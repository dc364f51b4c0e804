export const FSYNC_MODES = ['1s', 'always'] as const;

export type FsyncMode = (typeof FSYNC_MODES)[number];

/** What the appender calls around each change to the store. Both methods can throw `ERR_DISK`. */
export interface Durability {
  /** Is called before a change. It throws while the disk is failing, so that nothing is changed. */
  check(): void;
  /** Is called after a change. Once it is over, the change may be acknowledged. */
  commit(): Promise<void> | undefined;
}

/** Small texts by key that outlive the process, beside the series. */
export interface Metadata {
  readonly notes: ReadonlyMap<string, string>;
  /** An empty text removes the note. It reaches the WAL before the event loop turns. */
  setNote(key: string, text: string): void;
}

/** Metadata that can be written together with samples, such as a position in a stream. */
export interface MetadataLog extends Metadata {
  readonly isDurable: boolean;
  /** What `change` does to the store and the notes is kept whole or not at all. */
  inOneFrame(change: () => void): void;
  /** Once this is over, all changes so far outlive a power cut. */
  sync(): Promise<void> | undefined;
}

/** Stands in for the data folder with `--memory-only`. */
export class Volatile implements Durability, MetadataLog {
  readonly isDurable = false;
  readonly notes = new Map<string, string>();
  readonly check = (): undefined => undefined;
  readonly commit = this.check;
  readonly sync = this.check;

  setNote(key: string, text: string): void {
    if (text === '') this.notes.delete(key);
    else this.notes.set(key, text);
  }

  inOneFrame(change: () => void): void {
    change();
  }
}
