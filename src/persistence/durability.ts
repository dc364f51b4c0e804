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
export interface Notes {
  readonly notes: ReadonlyMap<string, string>;
  /** An empty text removes the note. It reaches the log before the event loop turns. */
  setNote(key: string, text: string): void;
}

/** For `--memory-only`. */
export const VOLATILE: Durability = { check: () => undefined, commit: () => undefined };
