import type { WatchOptions } from '../../alerting/watch.js';
import { AlertService } from '../../notify/alert-service.js';
import type { AlertSettings, AlertSummary } from '../../notify/alerts.js';
import type { Metadata } from '../../persistence/durability.js';
import type { Querier } from '../../query/querier.js';
import { unlessAborted } from '../../system/abort.js';
import type { Logger } from '../../system/log.js';
import { runPaced } from '../../system/pace.js';
import type { Term } from '../leadership.js';
import { adoptNotes } from './adopt.js';
import { BEAT_MS, Pulse } from './pulse.js';
import { continueSummary, readSummary, SUMMARY_KEY } from './summary.js';
import { TermNotes } from './term-notes.js';

/** For each beat. A storm of alerts whose worst values keep rising then costs some 50 kB a second. */
const MAX_DEFERRED_NOTES = 100;
/** How long a stop waits for its last notes. */
const GRACE_MS = 2000;

export interface LeaderParts extends Pick<WatchOptions, 'findInReach'> {
  /** The site's. */
  readonly querier: Querier;
  readonly log: Logger;
}

/** Evaluates the site's rules and tells its receivers, for one term. */
export class Leader {
  readonly service: AlertService;
  readonly notes: TermNotes;
  private readonly pulse: Pulse;
  private readonly before: AlertSummary | undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private isStarted = false;

  constructor(
    term: Term,
    private readonly committed: ReadonlyMap<string, string>,
    private readonly parts: LeaderParts,
  ) {
    const { querier, log, findInReach } = parts;
    this.notes = new TermNotes(term, log);
    this.pulse = new Pulse(term, committed, querier, log);
    this.before = readSummary(committed);
    this.service = new AlertService(querier, log, {
      gate: this.notes,
      defersDetails: true,
      downtimes: () => this.pulse.downtimes,
      findInReach,
    });
  }

  /** `folder` has this instance's own notes. */
  async start(settings: AlertSettings, folder: Metadata | undefined): Promise<void> {
    const { service, notes, pulse } = this;
    await runPaced(notes.load(this.committed));
    if (folder) await runPaced(adoptNotes(folder, notes, this.parts.log));
    if (notes.signal.aborted) return;
    void pulse.beat();
    this.timer = setInterval(() => {
      void pulse.beat();
      if (this.isStarted) this.save(service.summarize());
    }, BEAT_MS);
    await service.start(settings, notes);
    this.isStarted = true;
    this.save(service.summarize());
  }

  /** If the term still lasts, what is being sent gets through and is noted, so it is not sent again. */
  async stop(): Promise<void> {
    const { service, notes } = this;
    clearInterval(this.timer);
    const summary = service.summarize();
    await service.stop();
    // The rules and the queues go on at the next leader.
    if (this.isStarted) this.save({ ...summary, totals: service.summarize().totals });
    await unlessAborted(notes.sync(), AbortSignal.timeout(GRACE_MS));
  }

  private save(summary: AlertSummary): void {
    this.service.notes?.saveDeferred(MAX_DEFERRED_NOTES);
    this.notes.setNote(SUMMARY_KEY, JSON.stringify(continueSummary(this.before, summary)));
  }
}
