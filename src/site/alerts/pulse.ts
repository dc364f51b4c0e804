import { z } from 'zod';
import type { Period } from '../../base/time.js';
import type { Querier } from '../../query/querier.js';
import { downtimesAfter } from '../../store/clock-steps.js';
import type { Logger } from '../../system/log.js';
import type { Term } from '../leadership.js';
import { parseNote } from './parse-note.js';

export const PULSE_KEY = 'alert-pulse';
const DOWNTIMES_KEY = 'alert-downtimes';

export const BEAT_MS = 1000;
/** A longer time between two beats that have got through is a downtime. */
const MAX_GAP_MS = 3 * BEAT_MS;

const downtimesShape = z.array(z.object({ start: z.number(), end: z.number() }));

/**
 * Finds the site's downtimes, in which a host is not silent for having no sample. The leader keeps
 * writing the time to the log that samples go through. Where that leaves a gap, either the log took
 * no write, or nobody led and so nobody can tell.
 */
export class Pulse {
  /** When a beat last got through. */
  private aliveMs: number;
  private ended: readonly Period[];
  private savedText: string | undefined;
  private isBeating = false;

  constructor(
    private readonly term: Term,
    notes: ReadonlyMap<string, string>,
    private readonly querier: Querier,
    private readonly log: Logger,
  ) {
    this.aliveMs = parseNote(notes.get(PULSE_KEY), z.number()) ?? querier.clock();
    this.savedText = notes.get(DOWNTIMES_KEY);
    // A single server that becomes a site brings its own along.
    this.ended = parseNote(this.savedText, downtimesShape) ?? querier.status().downtimes;
  }

  /** The newest first. One that is still going on reaches to now. */
  get downtimes(): readonly Period[] {
    return this.downtimesAt(this.querier.clock());
  }

  /** Never rejects. It does not queue behind other notes, whose delay is no downtime. */
  async beat(): Promise<void> {
    if (this.isBeating) return;
    this.isBeating = true;
    const nowMs = this.querier.clock();
    const text = JSON.stringify(this.downtimesAt(nowMs));
    const notes: [string, string][] = [[PULSE_KEY, String(nowMs)]];
    if (text !== this.savedText) notes.push([DOWNTIMES_KEY, text]);
    try {
      await this.term.setNotes(notes);
      const committedMs = this.querier.clock();
      const gapMs = committedMs - this.aliveMs;
      if (gapMs > MAX_GAP_MS) {
        const message = 'the log or the leader was away; that time does not count as silence';
        this.log.info({ seconds: Math.round(gapMs / 1000) }, message);
      }
      this.ended = this.downtimesAt(committedMs);
      this.aliveMs = committedMs;
      this.savedText = text;
    } catch {
      // The gap goes on, until a later beat or the next leader ends it.
    }
    this.isBeating = false;
  }

  private downtimesAt(toMs: number): readonly Period[] {
    const { ended, aliveMs: fromMs } = this;
    return Math.abs(toMs - fromMs) > MAX_GAP_MS ? downtimesAfter(ended, { fromMs, toMs }) : ended;
  }
}
