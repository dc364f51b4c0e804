import { isUnavailable } from '../../base/errors.js';
import type { ThrottledLog } from '../../ingest/throttled-log.js';
import { causeOf, type Logger } from '../../system/log.js';
import { Cancelled, runPaced } from '../../system/pace.js';
import { wait } from '../../system/wait.js';
import type { Receiver } from '../copy/receiver.js';
import type { Place } from '../log/place.js';
import type { Link } from '../nats/link.js';
import { SHARED, type Partitions } from '../partitions.js';
import { CATCH_UP_MS } from '../timing.js';
import { Holding, type Holdings } from './holdings.js';
import type { Membership } from './membership.js';
import {
  EVERYTHING,
  heldBy,
  heldOnlyBy,
  isInPlace,
  ownersOf,
  withHoldings,
  withoutHoldings,
  type Roster,
} from './roster.js';

/** So many partitions are copied together. A copy that is cut off starts these again. */
const PARTITIONS_PER_COPY = 16;
const REFUSED_COPY_MS = 5000;

export interface MoverParts {
  readonly link: Link;
  readonly membership: Membership;
  readonly holdings: Holdings;
  readonly place: Place;
  readonly receiver: Receiver;
  readonly log: Logger;
  readonly throttledLog: ThrottledLog;
}

/**
 * Brings what this instance has in line with the roster, a step at a time. It keeps no plan, so whatever
 * is cut off is simply found to be missing again.
 */
export class Mover {
  /** The partitions of which the store was last found to have no series, as a text. */
  private lastReleased: string | undefined = undefined;
  /** When a copy from each instance has last failed. */
  private readonly failedMs = new Map<string, number>();
  /** It is halved after a failure, so that a copy gets through between two frequent interruptions. */
  private batchSize = PARTITIONS_PER_COPY;

  constructor(private readonly parts: MoverParts) {}

  private get self(): string {
    return this.parts.membership.self.name;
  }

  /** For an instance that is following the log. Returns whether to take the next step at once. */
  async step(stopping: AbortSignal): Promise<boolean> {
    await this.reportLosses();
    await this.reportHoldings();
    await this.release(stopping);
    return this.copyNext(stopping);
  }

  private async reportLosses(): Promise<void> {
    const { membership, holdings, log } = this.parts;
    const isLost = (partition: number): boolean => !holdings.has(partition);
    const lost = heldBy(membership.current(), this.self).filter(isLost);
    if (lost.length === 0) return;
    const roster = await membership.change((one) => withoutHoldings(one, this.self, lost));
    const orphans = heldOnlyBy(roster, this.self).filter(isLost);
    if (orphans.length === 0) return;
    log.error(
      { partitions: orphans.length },
      'no instance has a whole copy of some partitions, so they go on with what is left',
    );
    holdings.set(orphans, Holding.WHOLE);
  }

  private async reportHoldings(): Promise<void> {
    const { link, membership, holdings, place } = this.parts;
    const { self } = this;
    const roster = membership.current();
    const isNews = (partition: number): boolean => {
      const [owners, holders] = [ownersOf(roster, partition), roster.holders[partition]!];
      const isComplete = owners.every((owner) => owner === self || holders.includes(owner));
      return (
        owners.includes(self) &&
        (!holders.includes(self) || (isComplete && !isInPlace(roster, partition)))
      );
    };
    const news = holdings.whole.filter(isNews);
    if (news.length === 0) return;
    // The other holders may drop their copies next, so this one must be current, and safe on disk.
    const { state } = await link.current().manager.streams.info(link.names.stream);
    if (!(await place.reach(state.last_seq, CATCH_UP_MS))) return;
    await place.sync();
    await membership.change((one) =>
      withHoldings(
        one,
        self,
        news.filter((partition) => holdings.has(partition)),
      ),
    );
  }

  /** Drops the partitions that the roster has let go here. */
  private async release(stopping: AbortSignal): Promise<void> {
    const { membership, holdings, receiver, log } = this.parts;
    const { self } = this;
    const roster = membership.current();
    // What is shared stays, so that an instance that has been removed can answer until it is stopped.
    const isForeign = (partition: number): boolean =>
      partition !== SHARED &&
      !roster.holders[partition]!.includes(self) &&
      !ownersOf(roster, partition).includes(self);
    const released = EVERYTHING.filter(isForeign);
    if (released.join() === this.lastReleased) return;
    holdings.set(released, Holding.NONE);
    const series = await runPaced(receiver.dropSeries(isForeign), () => stopping.aborted);
    this.lastReleased = released.join();
    if (series > 0)
      log.debug({ series }, 'series that have moved to other instances were dropped here');
  }

  private async copyNext(stopping: AbortSignal): Promise<boolean> {
    const { membership, holdings, receiver, log, throttledLog } = this.parts;
    const roster = membership.current();
    const lacking = EVERYTHING.filter(
      (partition) => !holdings.has(partition) && ownersOf(roster, partition).includes(this.self),
    );
    const [donor, partitions] = this.chooseCopy(
      roster,
      lacking.includes(SHARED) ? [SHARED] : lacking,
    );
    if (donor === undefined) return false;
    const work =
      partitions[0] === SHARED ? receiver.copyShared(donor) : receiver.copy(donor, partitions);
    try {
      await runPaced(work, () => stopping.aborted);
    } catch (error) {
      if (error instanceof Cancelled) return false;
      this.failedMs.set(donor, performance.now());
      this.batchSize = Math.ceil(this.batchSize / 2);
      const fields = { from: donor, ...causeOf(error) };
      if (isUnavailable(error)) throttledLog.warn(fields, 'a copy was cut off, and is tried again');
      else throttledLog.warn(fields, 'a partition cannot be copied to this instance');
      // Memory or room on the disk does not come back as soon as an instance does.
      if (!isUnavailable(error)) await wait(REFUSED_COPY_MS, stopping);
      return false;
    }
    this.batchSize = Math.min(2 * this.batchSize, PARTITIONS_PER_COPY);
    if (lacking.length === partitions.length)
      log.info('this instance has copied all of its partitions');
    return true;
  }

  /** Of the instances that hold any of the partitions, the one that has not failed for the longest. */
  private chooseCopy({ holders }: Roster, lacking: Partitions): [string | undefined, Partitions] {
    const failedMsOf = (name: string): number => this.failedMs.get(name) ?? 0;
    const donors = new Set(lacking.flatMap((partition) => holders[partition]!));
    donors.delete(this.self);
    const [donor] = [...donors].sort((a, b) => failedMsOf(a) - failedMsOf(b));
    const offered = lacking.filter((partition) => holders[partition]!.includes(donor!));
    return [donor, offered.slice(0, this.batchSize)];
  }
}
