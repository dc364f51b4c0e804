import { Tally } from '../../base/counters.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import { causeOf, type Logger } from '../../system/log.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { Appender, Batch } from '../appender.js';
import { ThrottledLog } from '../throttled-log.js';
import { TOO_LONG, type RawLines } from './line-splitter.js';
import { FOREIGN_PROTOCOLS } from './opening.js';
import { CarbonWriter } from './writer.js';

const DISK_RETRY_MS = 500;

/** Why a connection was closed unread. */
export const CONNECTION_REFUSALS = [...FOREIGN_PROTOCOLS, 'max-connections'] as const;

export type ConnectionRefusal = (typeof CONNECTION_REFUSALS)[number];

/** Turns the lines of all Carbon connections into samples, and counts what becomes of them. */
export class CarbonIngester {
  /** Blank lines are not counted. Lines are dropped only if the disk is failing during a stop. */
  readonly counts = { lines: 0, refused: 0, dropped: 0 };
  readonly refusedConnections = new Tally<ConnectionRefusal>();
  readonly throttledLog: ThrottledLog;
  readonly writer: CarbonWriter;
  /** How often `write` has been called. */
  writeCount = 0;
  /** Connections take turns with one pacer, so that many hold the event loop no longer than one. */
  private readonly pacer = new Pacer();
  private lastTurn: Promise<void> = Promise.resolve();
  private readonly stopping = new AbortController();
  private endedCount = 0;

  constructor(
    readonly appender: Appender,
    readonly log: Logger,
  ) {
    this.throttledLog = new ThrottledLog(log, appender.clock);
    this.writer = new CarbonWriter(appender, this.counts);
  }

  get isBusy(): boolean {
    return this.endedCount < this.writeCount;
  }

  /** Resolves when the sender may go on, which is not while the disk fails. It never rejects. */
  async write(lines: Iterable<RawLines>, sender: string): Promise<void> {
    const { appender, pacer } = this;
    this.writeCount++;
    const endTurn = await this.takeTurn();
    try {
      while (!appender.isWritable && !this.stopping.signal.aborted) {
        this.throttledLog.warn({}, 'senders to the Carbon port are held back while the disk fails');
        await wait(DISK_RETRY_MS, this.stopping.signal);
      }
      if (appender.isWritable) {
        await appender.write((batch) => this.appendLines(batch, lines, sender, endTurn), pacer, {
          cannotRepeat: true,
        });
      } else {
        await pacer.run(this.dropLines(lines));
      }
    } catch (error) {
      this.throttledLog.warn(causeOf(error), 'lines from Carbon are not safe yet');
    }
    endTurn();
    this.endedCount++;
  }

  /** After this call, lines are dropped rather than kept waiting for a failing disk. */
  stopWaiting(): void {
    this.stopping.abort();
  }

  refuseCutLine(sender: string): void {
    this.counts.lines++;
    const refusal = new Refusal('syntax', 'the connection broke off within a line');
    this.appender.counters.refused.add(refusal.reason);
    this.report(refusal, sender);
  }

  refuseConnection(reason: ConnectionRefusal, cause: string, sender: string): void {
    this.refusedConnections.add(reason);
    this.throttledLog.warn({ sender }, `a connection to the Carbon port was closed, as ${cause}`);
  }

  /** Waits for the earlier callers, and returns the function that lets the next one go on. */
  private async takeTurn(): Promise<() => void> {
    const previous = this.lastTurn;
    let endTurn!: () => void;
    this.lastTurn = new Promise((resolve) => (endTurn = resolve));
    await previous;
    return endTurn;
  }

  private *appendLines(
    batch: Batch,
    lines: Iterable<RawLines>,
    sender: string,
    endTurn: () => void,
  ): Work {
    yield* this.writer.write(batch, lines, (refusal) => {
      this.report(refusal, sender);
    });
    // The turn ends before the commit, so that one sync of the WAL serves many connections.
    endTurn();
  }

  private *dropLines(input: Iterable<RawLines>): Work {
    for (const lines of input) {
      yield;
      const count = lines === TOO_LONG ? 1 : (lines.toString().match(/\S[^\r\n]*/g)?.length ?? 0);
      this.counts.lines += count;
      this.counts.dropped += count;
    }
  }

  private report({ reason, message }: Refusal, sender: string): void {
    this.counts.refused++;
    this.throttledLog.warn(
      { sender, reason, message },
      `a line from Carbon was refused (${reason})`,
    );
  }
}
