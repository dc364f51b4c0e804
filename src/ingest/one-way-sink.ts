import type { Durability } from '../persistence/durability.js';
import type { Store } from '../store/store.js';
import type { Logger } from '../system/log.js';

const WARN_EVERY_MS = 60_000;

/** What the ways in share whose senders get no answer, so that only the log can tell of trouble. */
export class OneWaySink {
  private readonly warnedMs = new Map<string, number>();

  constructor(
    readonly store: Store,
    readonly durability: Durability,
    readonly log: Logger,
  ) {}

  /** Whether the disk takes writes. */
  get isOpen(): boolean {
    try {
      this.durability.check();
      return true;
    } catch {
      return false;
    }
  }

  /**
   * Logs each message at most once a minute for each source, which must come from the
   * configuration. Users' text belongs in the fields.
   */
  warn(fields: object, message: string, source = ''): void {
    const nowMs = this.store.clock();
    const key = message + source;
    // A clock that is set back must not silence the log until it has caught up.
    if (Math.abs(nowMs - (this.warnedMs.get(key) ?? -Infinity)) < WARN_EVERY_MS) return;
    this.warnedMs.set(key, nowMs);
    this.log.warn(fields, message);
  }
}
