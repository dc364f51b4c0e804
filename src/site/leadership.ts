/** One instance's time as the leader. There is at most one leader, and at times none. */
export interface Term {
  /** Is aborted when the term ends, or may have. */
  readonly signal: AbortSignal;
  /**
   * Sets notes on every instance, all of them or none. An empty text removes a note. Calls take
   * effect in their order. Once it resolves, every later leader has the notes. It keeps trying while
   * NATS is down, and rejects once the term has ended, when the notes may or may not have been set.
   */
  setNotes(notes: readonly (readonly [key: string, text: string])[]): Promise<void>;
}

/** Picks the one instance that does the site's own work, such as evaluating rules. */
export interface Leadership {
  /** The leader's name, as far as this instance knows. */
  readonly leader: string | undefined;
  /** What the leaders have set, as far as this instance has stored the log. It is kept on disk. */
  readonly notes: ReadonlyMap<string, string>;
  /**
   * `lead` is called for each term of this instance, once `notes` has all that earlier leaders set.
   * The next term does not begin here before its promise has settled.
   */
  onTerm(lead: (term: Term) => Promise<void>): void;
  /** Hears of each change to `notes`, on every instance, the leader included. */
  onNote(listen: (key: string, text: string) => void): void;
}
