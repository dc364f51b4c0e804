import { once } from 'node:events';
import type { Alert, AlertState } from '../../alerting/alert.js';
import type { SelectFreed } from '../../alerting/expected-series.js';
import { sortBy } from '../../base/sorting.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import type { ActiveAlerts, Alerts, AlertSettings, AlertSummary } from '../../notify/alerts.js';
import type { Metadata } from '../../persistence/durability.js';
import { causeOf } from '../../system/log.js';
import { runPaced } from '../../system/pace.js';
import type { Leadership, Term } from '../leadership.js';
import { Unreachable, type Peers } from '../peers.js';
import { Freeing } from './freeing.js';
import { Leader, type LeaderParts } from './leader.js';
import { LIVE_VALUES, readValues } from './live-values.js';
import { readSummary } from './summary.js';
import { AlertView } from './view.js';

export interface SiteAlertsParts extends LeaderParts {
  readonly peers: Peers;
  readonly leadership: Leadership;
}

/** A site's alerts, at one instance. It shows them at all times, and evaluates them while it leads. */
export class SiteAlerts implements Alerts {
  private readonly view: AlertView;
  private readonly deletions: Freeing;
  private readonly stopper = new AbortController();
  private settings: AlertSettings = { rules: [], receivers: [] };
  /** Is set once it has taken over. */
  private leader: Leader | undefined = undefined;
  private leading: Promise<void> | undefined = undefined;

  constructor(private readonly parts: SiteAlertsParts) {
    const { peers, leadership, log } = parts;
    this.view = new AlertView(peers, leadership, log);
    this.deletions = new Freeing(peers, leadership, () => this.requireLeader());
    peers.serve(LIVE_VALUES, () => readValues(this.requireLeader().service));
  }

  /** Must come before the first term. `folder` may have alerts from its time as a single server. */
  async start(settings: AlertSettings, folder?: Metadata): Promise<void> {
    const { leadership } = this.parts;
    this.settings = settings;
    leadership.onTerm((term) => (this.leading = this.lead(term, folder)));
    await runPaced(this.view.mirror.load(leadership.notes));
  }

  async apply(settings: AlertSettings): Promise<void> {
    const { leadership, peers, log } = this.parts;
    const { leader } = leadership;
    this.settings = settings;
    if (this.leader) await this.leader.service.apply(settings);
    else if (leader !== peers.self)
      log.info({ leader }, "the leader's alerts and notify are in force; reload every instance");
  }

  /** To be called while NATS is still there, so that the next leader sends nothing again. */
  async stop(): Promise<void> {
    this.stopper.abort();
    await this.leading;
  }

  summarize(): AlertSummary {
    const ruleCount = this.settings.rules.length;
    const summary = readSummary(this.parts.leadership.notes);
    return summary ?? { ruleCount, unmatchedRules: [], queuedCount: 0, totals: {} };
  }

  count(state: AlertState): number {
    return this.view.mirror.counts[state];
  }

  *listActive(): Work<ActiveAlerts> {
    const byRule = new Map<string, Map<string, Alert>>();
    for (const alert of yield* this.view.find(null)) {
      const { id } = alert.rule;
      byRule.set(id, (byRule.get(id) ?? new Map<string, Alert>()).set(alert.path, alert));
      yield;
    }
    return byRule;
  }

  *findEpisodes(period: Period, nowSec: number, isWanted: (one: Alert) => boolean): Work<Alert[]> {
    const wanted: Alert[] = [];
    for (const alert of yield* this.view.find({ period, nowSec })) {
      if (isWanted(alert)) wanted.push(alert);
      yield;
    }
    return yield* sortBy(wanted, (a, b) => a.serial - b.serial);
  }

  freeing<T>(deletion: Work<T>, selectFreed: SelectFreed): Work<T> {
    return this.deletions.run(deletion, selectFreed);
  }

  private async lead(term: Term, folder: Metadata | undefined): Promise<void> {
    const { parts, settings } = this;
    const ending = AbortSignal.any([term.signal, this.stopper.signal]);
    if (ending.aborted) return;
    const ended = once(ending, 'abort');
    const leader = new Leader(term, parts.leadership.notes, parts);
    try {
      await leader.start(settings, folder);
      this.leader = leader;
      if (this.settings !== settings) await leader.service.apply(this.settings);
      await ended;
    } catch (error) {
      parts.log.error(causeOf(error), "the site's alerts cannot be taken over");
    }
    this.leader = undefined;
    await leader.stop();
  }

  private requireLeader(): Leader {
    if (this.leader) return this.leader;
    throw new Unreachable(`${this.parts.peers.self} is not evaluating the alert rules`);
  }
}
