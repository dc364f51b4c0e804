import { ready, waitFor, type Work } from '../base/work.js';
import type { Batch } from '../ingest/appender.js';
import type { StoreAppender } from '../ingest/store-appender.js';
import { ThrottledLog } from '../ingest/throttled-log.js';
import type { MetadataLog } from '../persistence/durability.js';
import type { Store } from '../store/store.js';
import { causeOf, type Logger } from '../system/log.js';
import { Cancelled, runPaced } from '../system/pace.js';
import { wait } from '../system/wait.js';
import { serveCopies } from './copy/donor.js';
import { Receiver } from './copy/receiver.js';
import { SeriesInstaller } from './copy/series-installer.js';
import { SharedState } from './copy/shared-state.js';
import { LocalEdits } from './edits/local-edits.js';
import { serveEdits } from './edits/methods.js';
import { Keeper } from './keeper.js';
import { Lease } from './lease.js';
import { Applier } from './log/applier.js';
import { Barrier } from './log/barrier.js';
import { Follower } from './log/follower.js';
import { Place } from './log/place.js';
import { Publisher } from './log/publisher.js';
import { Receipts, serveReceipts } from './log/receipts.js';
import { SharedNotes } from './log/shared-notes.js';
import { Trimmer } from './log/trimmer.js';
import { Caller } from './nats/caller.js';
import { Link } from './nats/link.js';
import { Names } from './nats/names.js';
import { Responder } from './nats/responder.js';
import { adjustStreams } from './nats/streams.js';
import { Observer } from './observer.js';
import { SHARED } from './partitions.js';
import { Holdings } from './placement/holdings.js';
import { Membership } from './placement/membership.js';
import { Mover } from './placement/mover.js';
import { heldBy } from './placement/roster.js';
import { namesIn } from './placement/roster.js';
import type { SiteSettings } from './settings.js';
import { SitePeers } from './site-peers.js';
import { STATUS, survey, type Status } from './status.js';
import { ROUND_MS } from './timing.js';

/** The start waits so long to join. If NATS takes longer, the instance joins when it can. */
const JOIN_PATIENCE_MS = 10_000;
const LOOK_MS = 5000;
const ADJUST_MS = 30_000;

export interface LocalParts {
  readonly store: Store;
  /** It appends to `store`. */
  readonly local: StoreAppender;
  readonly log: Logger;
}

/** This instance as a member of its site: the parts that follow the log, move partitions and answer calls. */
export class Member {
  readonly link: Link;
  readonly membership: Membership;
  readonly holdings: Holdings;
  readonly place: Place;
  readonly publisher: Publisher;
  readonly caller: Caller;
  readonly peers: SitePeers;
  readonly applier: Applier;
  readonly receiver: Receiver;
  readonly keeper: Keeper;
  readonly observer: Observer;
  /** The role of the instance that evaluates the rules and trims the log. */
  readonly lease: Lease;
  private readonly responder: Responder;
  private readonly shared: SharedNotes;
  private readonly follower: Follower;
  private readonly mover: Mover;
  /** A stop goes in this order: writes that wait for NATS, then roles, and then all else. */
  private readonly stops = {
    writes: new AbortController(),
    roles: new AbortController(),
    rest: new AbortController(),
  };
  private readonly tasks = { roles: [] as Promise<void>[], rest: [] as Promise<void>[] };
  private readonly joining = new AbortController();
  private flushHead: () => Work = () => ready(undefined);

  constructor(
    private readonly settings: SiteSettings,
    private readonly parts: LocalParts,
  ) {
    const { store, local, log } = parts;
    const { depth, replicas, schemes, logBytes } = settings;
    const metadata = metadataOf(local);
    const throttledLog = new ThrottledLog(log, () => performance.now());
    const link = (this.link = new Link(settings.nats, new Names(settings.name), log));
    const membership = (this.membership = new Membership(link, metadata));
    const holdings = (this.holdings = new Holdings(metadata));
    const place = (this.place = new Place(metadata));
    const shared = (this.shared = new SharedNotes(metadata));
    const caller = (this.caller = new Caller(link));
    const responder = (this.responder = new Responder(link, throttledLog));
    const barrier = new Barrier(link, this.findNewestPosition.bind(this));
    const common = {
      store,
      local,
      metadata,
      link,
      membership,
      holdings,
      place,
      shared,
      log,
      throttledLog,
    };
    const peers = (this.peers = new SitePeers({ ...common, barrier, caller, responder }, depth));
    const installer = new SeriesInstaller(store, () => this.flushHead());
    const edits = new LocalEdits(store, holdings, installer, depth);
    const sharedState = new SharedState(metadata, local.timeline, shared);
    const receipts = new Receipts();
    this.publisher = new Publisher(link, logBytes, this.stops.rest.signal);
    this.applier = new Applier({ ...common, receipts, edits });
    this.receiver = new Receiver({ ...common, peers, installer, sharedState });
    this.mover = new Mover({ ...common, receiver: this.receiver });
    this.observer = new Observer(link, peers, membership);
    const applicant = {
      terms: { depth, replicas, schemes },
      get hasData(): boolean {
        return (
          store.seriesCount + local.timeline.lists.reduce((sum, { size }) => sum + size, 0) > 0
        );
      },
      survey: (instances: readonly string[]) => survey(caller, instances),
    };
    const [onJoin, onRefusal] = [this.onJoin.bind(this), this.onRefusal.bind(this)];
    this.keeper = new Keeper({ ...common, logBytes, applicant, onJoin, onRefusal });
    const onMissingStream = this.keeper.noteMissingStream.bind(this.keeper);
    this.follower = new Follower({ ...common, applier: this.applier, onMissingStream });
    this.lease = this.leaseFor('leader');

    const withBatch = <T>(read: (batch: Batch) => Work<T>): Work<T> => waitFor(local.write(read));
    serveCopies({ ...common, peers, sharedState });
    serveEdits({ ...common, peers, edits, withBatch });
    serveReceipts(peers, receipts, place);
    peers.serve(STATUS, () => ready(this.status()));
  }

  /** Is aborted at a stop, for writes that would otherwise wait for NATS for ever. */
  get writesEnd(): AbortSignal {
    return this.stops.writes.signal;
  }

  /** A role that one instance has at a time. It is not sought before `seek` is called for it. */
  leaseFor(role: string): Lease {
    const { peers, link, publisher, place, shared, keeper, follower, holdings } = this;
    const isFit = (): boolean => keeper.isStaying && follower.isFollowing && holdings.has(SHARED);
    return new Lease(role, { peers, link, publisher, place, shared, isFit, log: this.parts.log });
  }

  seek(lease: Lease): void {
    this.tasks.roles.push(lease.run(this.stops.roles.signal));
  }

  /** To be called once the data folder has been read. */
  async load(name: string | undefined, folder: { flushHead(): Work } | undefined): Promise<void> {
    if (folder) this.flushHead = folder.flushHead.bind(folder);
    this.membership.load(name);
    this.holdings.load();
    this.place.load();
    await runPaced(this.shared.load());
  }

  /** Throws `ERR_SITE` if the site refuses this instance. */
  async start(isCancelled?: () => boolean): Promise<void> {
    const { link, keeper, membership, joining } = this;
    const { signal } = this.stops.rest;
    this.tasks.rest.push(link.run(signal), keeper.run(signal));
    const endMs = performance.now() + JOIN_PATIENCE_MS;
    while (!joining.signal.aborted && !link.isDown && performance.now() < endMs) {
      if (isCancelled?.()) throw new Cancelled();
      await wait(ROUND_MS / 10, joining.signal);
    }
    joining.abort();
    if (membership.refusal) throw membership.refusal;
  }

  /** Ends the writes that are still waiting for NATS once the time has passed. */
  endWritesAfter(delayMs: number): void {
    setTimeout(() => {
      this.stops.writes.abort();
    }, delayMs).unref();
  }

  async stop(): Promise<void> {
    const { stops, tasks } = this;
    stops.writes.abort();
    stops.roles.abort();
    await Promise.all(tasks.roles);
    stops.rest.abort();
    await Promise.all(tasks.rest);
  }

  private onJoin(): void {
    const { link, follower, mover, observer, lease, settings, membership, peers } = this;
    const { signal } = this.stops.rest;
    if (signal.aborted) return;
    this.responder.start(peers.self);
    const move = async (): Promise<void> => {
      while (this.status().isFollowing && !signal.aborted && (await mover.step(signal)));
    };
    this.tasks.rest.push(
      follower.run(signal),
      this.repeat(move, ROUND_MS / 5, signal),
      this.repeat(observer.look.bind(observer), LOOK_MS, signal),
    );
    lease.whileHeld(async (ending) => {
      const trimmer = new Trimmer(link);
      await Promise.all([
        this.repeat(() => trimmer.trim(membership, peers), ROUND_MS, ending),
        this.repeat(
          () => adjustStreams(link.current(), link.names, settings.logBytes),
          ADJUST_MS,
          ending,
        ),
      ]);
    });
    this.seek(lease);
    this.joining.abort();
  }

  private onRefusal(error: Error): void {
    if (this.joining.signal.aborted)
      this.parts.log.error(causeOf(error), 'this instance takes no part in its site');
    this.joining.abort();
    void this.stop();
  }

  /** Whatever fails for want of NATS is reported by the keeper, and is tried again. */
  private async repeat(
    task: () => Promise<void>,
    everyMs: number,
    signal: AbortSignal,
  ): Promise<void> {
    while (!signal.aborted) {
      await task().catch((error: unknown) => {
        const level = error instanceof TypeError || error instanceof RangeError ? 'error' : 'debug';
        this.parts.log[level](causeOf(error), "a task of the site's upkeep has failed");
      });
      await wait(everyMs, signal);
    }
  }

  private status(): Status {
    const { follower, place, publisher, membership, holdings, peers } = this;
    const { store, local } = this.parts;
    const { roster } = membership;
    // Until the roster has heard of a loss, the log must not be cut back on this instance's word.
    const isAsListed = roster && heldBy(roster, peers.self).every((one) => holdings.has(one));
    return {
      isFollowing: follower.isFollowing && local.isWritable,
      position: place.position,
      syncedPosition: isAsListed ? place.syncedPosition : 0,
      newestPosition: Math.max(place.position, publisher.newestPosition),
      seriesCount: store.seriesCount,
    };
  }

  private async findNewestPosition(): Promise<number> {
    const names = namesIn(this.membership.current());
    const statuses = [this.status(), ...(await survey(this.peers, names)).values()];
    return Math.max(...statuses.map(({ newestPosition }) => newestPosition));
  }
}

/** The appender's metadata is in memory until the data folder has been read, and then in that. */
function metadataOf(local: StoreAppender): MetadataLog {
  return {
    get isDurable(): boolean {
      return local.metadata.isDurable;
    },
    get notes(): ReadonlyMap<string, string> {
      return local.metadata.notes;
    },
    setNote(key, text) {
      local.metadata.setNote(key, text);
    },
    inOneFrame(change) {
      local.metadata.inOneFrame(change);
    },
    sync: () => local.metadata.sync(),
  };
}
