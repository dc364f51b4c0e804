import { Tally } from '../../base/counters.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import { parsePath } from '../../paths/path.js';
import { causeOf, type Logger } from '../../system/log.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { Appender, AppendOutcome, Batch } from '../appender.js';
import { checkTags, PointAddresses } from '../point-addresses.js';
import { ThrottledLog } from '../throttled-log.js';
import { TOO_LONG, type RawLine } from './line-splitter.js';
import { FOREIGN_PROTOCOLS } from './opening.js';
import { parseLine, type CarbonPoint } from './parse-line.js';

const DISK_RETRY_MS = 500;
/** In V8, a substring keeps its whole string alive, so the names in a longer line are copied. */
const MAX_UNCOPIED_BYTES = 512;

/** Why a connection was closed unread. */
export const CONNECTION_REFUSALS = [...FOREIGN_PROTOCOLS, 'max-connections'] as const;

export type ConnectionRefusal = (typeof CONNECTION_REFUSALS)[number];

/** Turns the lines of all Carbon connections into samples, and counts what becomes of them. */
export class CarbonIngester {
  /** Blank lines are not counted. Lines are dropped only if the disk is failing during a stop. */
  readonly counts = { lines: 0, refused: 0, dropped: 0 };
  readonly refusedConnections = new Tally<ConnectionRefusal>();
  readonly throttledLog: ThrottledLog;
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
  }

  get isBusy(): boolean {
    return this.endedCount < this.writeCount;
  }

  /** Resolves when the sender may go on, which is not while the disk fails. It never rejects. */
  async write(lines: Iterable<RawLine>, sender: string): Promise<void> {
    const { appender, pacer } = this;
    this.writeCount++;
    const endTurn = await this.takeTurn();
    try {
      while (!appender.isWritable && !this.stopping.signal.aborted) {
        this.throttledLog.warn({}, 'senders to the Carbon port are held back while the disk fails');
        await wait(DISK_RETRY_MS, this.stopping.signal);
      }
      if (appender.isWritable) {
        await appender.write((batch) => this.appendLines(batch, lines, sender, endTurn), pacer);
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
    lines: Iterable<RawLine>,
    sender: string,
    endTurn: () => void,
  ): Work {
    const arrivalMs = this.appender.clock();
    for (const line of lines) {
      yield;
      const parsed = this.parse(line);
      if (parsed === 'blank') continue;
      this.counts.lines++;
      const outcome =
        parsed instanceof Refusal
          ? batch.refuse(parsed)
          : this.appendPoint(batch, parsed, arrivalMs);
      if (outcome instanceof Refusal) this.report(outcome, sender);
    }
    // The turn ends before the commit, so that one sync of the WAL serves many connections.
    endTurn();
  }

  private *dropLines(lines: Iterable<RawLine>): Work {
    for (const line of lines) {
      yield;
      if (this.parse(line) === 'blank') continue;
      this.counts.lines++;
      this.counts.dropped++;
    }
  }

  private parse(line: RawLine): CarbonPoint | Refusal | 'blank' {
    if (line === TOO_LONG) {
      return Refusal.overLimit(this.appender.limits, 'line', 'the line is too long');
    }
    const parsed = parseLine(line);
    const isPoint = parsed !== 'blank' && !(parsed instanceof Refusal);
    return isPoint && line.length > MAX_UNCOPIED_BYTES ? structuredClone(parsed) : parsed;
  }

  private appendPoint(batch: Batch, point: CarbonPoint, arrivalMs: number): AppendOutcome {
    const { appender } = this;
    const { value, timeSec = arrivalMs / 1000 } = point;
    const refusal = checkTags(point.tags, appender.limits);
    if (refusal) return batch.refuse(refusal);
    const address =
      point.tags.size === 0
        ? { path: parsePath(point.measurement) }
        : new PointAddresses(point, undefined, appender).of('value');
    return batch.append(address, { timeSec, value }, arrivalMs);
  }

  private report({ reason, message }: Refusal, sender: string): void {
    this.counts.refused++;
    this.throttledLog.warn(
      { sender, reason, message },
      `a line from Carbon was refused (${reason})`,
    );
  }
}
