import type { Work } from '../base/work.js';
import { CollisionWarner } from '../ingest/collisions.js';
import type { AlertSettings } from '../notify/alerts.js';
import type { Metadata } from '../persistence/durability.js';
import type { Querier } from '../query/querier.js';
import type { Metric } from '../telemetry/metrics/metric.js';
import { Admin } from './admin.js';
import { SiteAlerts } from './alerts/site-alerts.js';
import { SiteEdits } from './edits/site-edits.js';
import { RoleInputs } from './inputs.js';
import { Member, type LocalParts } from './member.js';
import { siteMetrics } from './metrics.js';
import type { SiteAdmin } from './overview.js';
import { SiteQuerier } from './read/site-querier.js';
import type { SiteSettings } from './settings.js';
import { SiteAppender } from './write/site-appender.js';
import { Routes } from './write/routes.js';

/** At a stop, senders that cannot repeat a write get this long for NATS to take it. */
const STOP_PATIENCE_MS = 5000;

export interface SiteParts extends LocalParts {
  readonly dropsUndeclared: boolean;
  /** It answers from `store` alone. */
  readonly localQuerier: Querier;
}

export interface SiteStart {
  /** Nothing with `--memory-only`. */
  readonly folder: (Metadata & { flushHead(): Work }) | undefined;
  readonly alerts: AlertSettings;
  /** The instance's name, if it has neither one in its configuration nor a data folder to keep one. */
  readonly fallbackName: string;
  readonly isCancelled: (() => boolean) | undefined;
}

/** What stands in for the store's own appender, querier and alerts when the service is part of a site. */
export class Site {
  readonly appender: SiteAppender;
  readonly querier: Querier;
  readonly alerts: SiteAlerts;
  readonly inputs: RoleInputs;
  readonly admin: SiteAdmin;
  readonly metrics: readonly Metric[];
  private readonly member: Member;

  constructor(
    private readonly settings: SiteSettings,
    parts: SiteParts,
  ) {
    const { store, local, localQuerier, log } = parts;
    const member = (this.member = new Member(settings, parts));
    const { peers, publisher, keeper, membership, lease } = member;
    const appenderParts = {
      ...parts,
      peers,
      publisher,
      routes: new Routes(settings.depth),
      timeline: local.timeline,
      edits: new SiteEdits(peers, publisher, store.limits),
      collisions: new CollisionWarner(log),
      findProblem: keeper.findProblem.bind(keeper),
      observer: member.observer,
      stopping: member.writesEnd,
    };
    this.appender = new SiteAppender(appenderParts);
    const querier = (this.querier = new SiteQuerier(peers, store, localQuerier));
    const findInReach = querier.findInReach.bind(querier);
    this.alerts = new SiteAlerts({ peers, leadership: lease, querier, findInReach, log });
    this.inputs = new RoleInputs(settings.name, member, appenderParts);
    this.admin = new Admin({ siteName: settings.name, peers, membership, leadership: lease, log });
    this.metrics = siteMetrics(member);
  }

  get instance(): string {
    return this.member.peers.self;
  }

  /** To be called once the data folder has been read. Throws `ERR_SITE` if the instance may not join. */
  async start({ folder, alerts, fallbackName, isCancelled }: SiteStart): Promise<void> {
    const { member, settings } = this;
    await member.load(settings.instance ?? (folder ? undefined : fallbackName), folder);
    await this.alerts.start(alerts, folder);
    await member.start(isCancelled);
  }

  /** To be called before the inputs are stopped, which wait for their writes. */
  prepareToStop(): void {
    this.member.endWritesAfter(STOP_PATIENCE_MS);
  }

  stop(): Promise<void> {
    return this.member.stop();
  }
}
