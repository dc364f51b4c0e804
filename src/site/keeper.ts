import { RingtreeError } from '../base/errors.js';
import type { ThrottledLog } from '../ingest/throttled-log.js';
import type { Logger } from '../system/log.js';
import { wait } from '../system/wait.js';
import type { Place } from './log/place.js';
import type { Link } from './nats/link.js';
import { createStreams, isMissingStream } from './nats/streams.js';
import { SHARED } from './partitions.js';
import { Holding, type Holdings } from './placement/holdings.js';
import { differencesOf, disagreement, withApplicant, type Applicant } from './placement/joining.js';
import type { Membership } from './placement/membership.js';
import { heldOnlyBy, memberNamed } from './placement/roster.js';
import { ROUND_MS, WRITE_PATIENCE_MS } from './timing.js';

export interface KeeperParts {
  readonly link: Link;
  readonly logBytes: number;
  readonly membership: Membership;
  readonly holdings: Holdings;
  readonly place: Place;
  readonly applicant: Omit<Applicant, 'self' | 'hasJoined'>;
  /** Is called once, when this process has joined. */
  readonly onJoin: () => void;
  /** Is called once, if it may not join or may not stay. */
  readonly onRefusal: (error: RingtreeError) => void;
  readonly log: Logger;
  readonly throttledLog: ThrottledLog;
}

/** Joins the site, and from then on keeps this instance's roster current and its streams in being. */
export class Keeper {
  private hasJoined = false;
  private hasLeft = false;
  private needsStreams = true;
  /** When JetStream has last answered. */
  private answeredMs = performance.now();

  constructor(private readonly parts: KeeperParts) {
    parts.link.onConnect(() => {
      [this.needsStreams, this.answeredMs] = [true, performance.now()];
    });
  }

  /** Whether this instance is a member that is not on its way out. */
  get isStaying(): boolean {
    const { roster, self } = this.parts.membership;
    const member = roster && memberNamed(roster, self.name);
    return this.hasJoined && member?.folder === self.folder && !member.isLeaving;
  }

  /** Why a write would be in vain. One that comes during a short break can wait for its end. */
  findProblem(): string | undefined {
    const { link, membership } = this.parts;
    if (membership.refusal) return membership.refusal.message;
    if (link.isDown) return 'NATS is down';
    if (!this.hasJoined) return 'this instance has not joined its site yet';
    const isSilent = performance.now() - this.answeredMs > WRITE_PATIENCE_MS;
    return isSilent ? 'JetStream does not answer' : undefined;
  }

  /** Never rejects. */
  async run(stopping: AbortSignal): Promise<void> {
    const { link, membership, onRefusal, throttledLog } = this.parts;
    while (!stopping.aborted) {
      try {
        if (link.session) await this.round();
      } catch (error) {
        if (error instanceof RingtreeError && error.code === 'ERR_SITE') {
          [this.hasJoined, membership.refusal] = [false, error];
          onRefusal(error);
          return;
        }
        this.needsStreams ||= isMissingStream(error);
        if (link.session)
          throttledLog.warn({ reason: String(error) }, 'JetStream is not ready; trying again');
      }
      await wait(link.session ? ROUND_MS : ROUND_MS / 10, stopping);
    }
  }

  /** For whoever finds that the stream has gone. */
  noteMissingStream(): void {
    this.needsStreams = true;
  }

  private async round(): Promise<void> {
    const { link, logBytes, membership, place, applicant, log } = this.parts;
    if (this.needsStreams) await createStreams(link.current(), link.names, logBytes);
    this.needsStreams = false;
    if (!this.hasJoined) await this.join();
    const roster = await membership.refresh();
    this.answeredMs = performance.now();
    const differences = differencesOf(roster.terms, applicant.terms);
    if (differences.length > 0) throw disagreement(differences);
    const member = memberNamed(roster, membership.self.name);
    if (member && member.folder !== membership.self.folder) {
      throw new RingtreeError(
        'ERR_SITE',
        `another data folder has taken the name "${member.name}"`,
      );
    }
    if (!member && !this.hasLeft) log.info('this instance has left its site, and can be stopped');
    this.hasLeft = !member;
    // A disk that fails is reported by the data folder.
    await place.sync().catch(() => undefined);
  }

  private async join(): Promise<void> {
    const { link, membership, holdings, place, applicant, onJoin, log } = this.parts;
    // The folder's id must outlive a crash before the roster has it.
    await place.sync();
    const roster = await membership.update((known) =>
      withApplicant(known, {
        ...applicant,
        self: membership.self,
        hasJoined: membership.roster !== undefined,
      }),
    );
    const own = heldOnlyBy(roster, membership.self.name);
    // The first member has everything, from the start of the log.
    if (place.isNew && own.includes(SHARED)) holdings.set(own, Holding.WHOLE);
    this.hasJoined = true;
    const fields = {
      site: link.names.site,
      instance: membership.self.name,
      members: roster.members.length,
    };
    log.info(fields, 'this instance is a member of its site');
    onJoin();
  }
}
