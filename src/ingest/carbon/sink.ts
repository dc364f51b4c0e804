import { Tally } from '../../base/counters.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import { parsePath } from '../../paths/path.js';
import type { Durability } from '../../persistence/durability.js';
import type { Store } from '../../store/store.js';
import { causeOf, type Logger } from '../../system/log.js';
import { Pacer } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import { OneWaySink } from '../one-way-sink.js';
import { checkTags, PointAddresses } from '../point-addresses.js';
import { TOO_LONG, type RawLine } from './line-splitter.js';
import { FOREIGN_PROTOCOLS } from './opening.js';
import { parseLine, type CarbonPoint } from './parse-line.js';

const DISK_RETRY_MS = 500;
/** In V8, a name that is cut from a line keeps all of the line alive, so a long line's are copied. */
const MAX_UNCOPIED_BYTES = 512;

/** Why a connection was closed unread. */
export const CONNECTION_REFUSALS = [...FOREIGN_PROTOCOLS, 'max-connections'] as const;

export type ConnectionRefusal = (typeof CONNECTION_REFUSALS)[number];

/** Where the lines of all connections go, and what has become of them. */
export class CarbonSink extends OneWaySink {
  /** Of lines that are not blank. The dropped ones met a failing disk at the stop. */
  readonly counts = { lines: 0, refused: 0, dropped: 0 };
  readonly refusedConnections = new Tally<ConnectionRefusal>();
  /** The calls of `write` so far. */
  writeCount = 0;
  /** Connections take turns in one slice, so that many hold the event loop no longer than one. */
  private readonly pacer = new Pacer();
  private lastTurn: Promise<void> = Promise.resolve();
  private readonly stopping = new AbortController();
  private endedCount = 0;

  constructor(
    store: Store,
    private readonly dropsUndeclared: boolean,
    durability: Durability,
    log: Logger,
  ) {
    super(store, durability, log);
  }

  get isBusy(): boolean {
    return this.endedCount < this.writeCount;
  }

  /** Resolves when the sender may go on, which is not while the disk fails. Never rejects. */
  async write(lines: Iterable<RawLine>, sender: string): Promise<void> {
    this.writeCount++;
    const turn = this.lastTurn.then(() => this.takeTurn(lines, sender));
    this.lastTurn = turn.catch(() => undefined);
    try {
      await turn;
      // Outside the turn, so that one sync serves many connections.
      await this.durability.commit();
    } catch (error) {
      this.warn(causeOf(error), 'lines from Carbon are not safe yet');
    }
    this.endedCount++;
  }

  /** From now on, lines do not wait for a failing disk. */
  stopWaiting(): void {
    this.stopping.abort();
  }

  refuseCutLine(sender: string): void {
    this.counts.lines++;
    const refusal = new Refusal('syntax', 'the connection broke off within a line');
    this.report(this.store.refuse(refusal), sender);
  }

  refuseConnection(reason: ConnectionRefusal, cause: string, sender: string): void {
    this.refusedConnections.add(reason);
    this.warn({ sender }, `a connection to the Carbon port was closed, as ${cause}`);
  }

  private async takeTurn(lines: Iterable<RawLine>, sender: string): Promise<void> {
    const { signal } = this.stopping;
    while (!this.isOpen && !signal.aborted) {
      this.warn({}, 'senders to the Carbon port are held back while the disk fails');
      await wait(DISK_RETRY_MS, signal);
    }
    await this.pacer.run(this.isOpen ? this.storeLines(lines, sender) : this.dropLines(lines));
  }

  private *storeLines(lines: Iterable<RawLine>, sender: string): Work {
    const nowMs = this.store.clock();
    for (const line of lines) {
      yield;
      const parsed = this.parse(line);
      if (parsed === 'blank') continue;
      this.counts.lines++;
      const refusal =
        parsed instanceof Refusal ? this.store.refuse(parsed) : this.storePoint(parsed, nowMs);
      if (refusal) this.report(refusal, sender);
    }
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
      return Refusal.overLimit(this.store.limits, 'line', 'the line is too long');
    }
    const parsed = parseLine(line);
    const isPoint = parsed !== 'blank' && !(parsed instanceof Refusal);
    return isPoint && line.length > MAX_UNCOPIED_BYTES ? structuredClone(parsed) : parsed;
  }

  private storePoint(point: CarbonPoint, nowMs: number): Refusal | undefined {
    const { store } = this;
    const { value, timeSec = nowMs / 1000 } = point;
    const refusal = checkTags(point.tags, store.limits);
    if (refusal) return store.refuse(refusal);
    const address =
      point.tags.size === 0
        ? { path: parsePath(point.measurement) }
        : new PointAddresses(point, undefined, store).of('value');
    const isUnwanted = this.dropsUndeclared && !store.catalog.covers(address.path);
    if (isUnwanted || Number.isNaN(value)) {
      store.counters.skipped.add(isUnwanted ? 'undeclared' : 'nan');
      return undefined;
    }
    const outcome = store.writeAt(address, { timeSec, value }, nowMs);
    return outcome instanceof Refusal ? outcome : undefined;
  }

  private report({ reason, message }: Refusal, sender: string): void {
    this.counts.refused++;
    this.warn({ sender, reason, message }, `a line from Carbon was refused (${reason})`);
  }
}
