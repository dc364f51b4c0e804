export const FSYNC_MODES = ['1s', 'always'] as const;

export type FsyncMode = (typeof FSYNC_MODES)[number];

/** What each way in does around its changes to the store. Both throw `ERR_DISK` to refuse. */
export interface Durability {
  /** Before: refuses while the disk is failing, so that nothing is changed. */
  check(): void;
  /** After: once this is over, the changes may be acknowledged. */
  commit(): Promise<void> | undefined;
}

/** Small texts by key that outlive the process, beside the series. */
export interface Metadata {
  readonly notes: ReadonlyMap<string, string>;
  /** An empty text removes the note. It reaches the log before the event loop turns. */
  setNote(key: string, text: string): void;
}

/** For a way in that keeps its own place, together with what it has read. */
export interface Ledger extends Metadata {
  readonly isDurable: boolean;
  /** What `change` does to the store and the notes is kept whole or not at all. */
  inOneFrame(change: () => void): void;
  /** Once this is over, all changes so far outlive a power cut. */
  sync(): Promise<void> | undefined;
}

/** For `--memory-only`. */
export class Volatile implements Durability, Ledger {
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
