import type { Clock } from '../base/time.js';
import type { Logger } from '../system/log.js';

const WARN_INTERVAL_MS = 60_000;

/**
 * Warnings for an input whose senders get no answer. Only the server's log can tell of their
 * mistakes, and a sender that repeats one must not flood it.
 */
export class ThrottledLog {
  private readonly lastWarnedMs = new Map<string, number>();

  constructor(
    private readonly log: Logger,
    private readonly clock: Clock,
  ) {}

  /**
   * Logs each message at most once a minute for each source. Both are remembered for good, so they
   * must come from the code or the configuration. Senders' text belongs in the fields.
   */
  warn(fields: object, message: string, source = ''): void {
    const nowMs = this.clock();
    const key = message + source;
    // A clock that is set back must not silence the log until it has caught up.
    if (Math.abs(nowMs - (this.lastWarnedMs.get(key) ?? -Infinity)) < WARN_INTERVAL_MS) return;
    this.lastWarnedMs.set(key, nowMs);
    this.log.warn(fields, message);
  }
}
