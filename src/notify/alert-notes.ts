// Alerts in the data folder, as notes. See docs/formats.md.
import { Alert, type AlertState } from '../alerting/alert.js';
import type { Rule } from '../alerting/rule.js';
import type { Work } from '../base/work.js';
import type { Tags } from '../paths/tags.js';
import type { Metadata } from '../persistence/durability.js';
import type { SourceSeries } from '../query/descriptions.js';

const ALERT = 'alert/';
/** A pending alert is saved so many times on its way, so a crash costs it little of its `for`. */
const SAVES_WHILE_PENDING = 10;

interface StoredAlert {
  /** Each has its own copy, so that one damaged frame costs one alert. */
  readonly rule: Rule;
  readonly path: string;
  readonly tags: Tags;
  readonly state: AlertState;
  readonly sinceMs: number;
  readonly endSec: number | undefined;
  readonly value: number | null;
  readonly worst: number | null;
  readonly count: number;
  readonly serial: number;
  readonly heldMs: number | undefined;
  readonly sources: readonly SourceSeries[] | undefined;
}

export function alertKeyOf(number: number): string {
  return `${ALERT}${number}`;
}

/** The number in a note's key, if the note is an alert. */
export function alertNumberOf(key: string): number | undefined {
  return key.startsWith(ALERT) ? Number(key.slice(ALERT.length)) : undefined;
}

/** Makes alerts from the texts of their notes. Those of one rule share it. */
export class AlertParser {
  private readonly rules = new Map<string, Rule>();

  parse(text: string): Alert {
    const { rule, path, tags, ...fields } = JSON.parse(text) as StoredAlert;
    const ruleText = JSON.stringify(rule);
    if (!this.rules.has(ruleText)) this.rules.set(ruleText, rule);
    return Object.assign(new Alert(this.rules.get(ruleText)!, path, tags, 0), fields);
  }
}

/** What an alert's note says, as far as a change is a reason to save it again. */
interface Saved {
  readonly number: number;
  readonly gist: string;
  readonly details: string;
}

/** Keeps each alert that is pending, firing or in the history. */
export class AlertNotes {
  private readonly saved = new Map<Alert, Saved>();
  /** Those whose details are newer than their notes, in the order in which that came about. */
  private readonly deferred = new Set<Alert>();
  private lastNumber = 0;

  constructor(
    private readonly folder: Metadata,
    private readonly defersDetails = false,
  ) {}

  *load(): Work<Alert[]> {
    const parser = new AlertParser();
    for (const [key, text] of this.folder.notes) {
      yield;
      const number = alertNumberOf(key);
      if (number === undefined) continue;
      this.lastNumber = Math.max(this.lastNumber, number);
      const alert = parser.parse(text);
      this.saved.set(alert, { number, gist: gistOf(alert), details: detailsOf(alert) });
    }
    return [...this.saved.keys()];
  }

  numberOf(alert: Alert): number | undefined {
    return this.saved.get(alert)?.number;
  }

  /** The value and the count change at each evaluation, and are saved only with something else. */
  save(alert: Alert): void {
    const known = this.saved.get(alert);
    const isMinor = known?.gist === gistOf(alert);
    if (isMinor && known.details === detailsOf(alert)) return;
    if (isMinor && this.defersDetails) this.deferred.add(alert);
    else this.write(alert);
  }

  saveDeferred(maxCount: number): void {
    let count = 0;
    for (const alert of this.deferred) {
      if (++count > maxCount) return;
      this.write(alert);
    }
  }

  *saveAll(): Work {
    for (const alert of this.saved.keys()) {
      if (alert.state !== 'ok') this.write(alert);
      yield;
    }
  }

  remove(alert: Alert): void {
    const number = this.numberOf(alert);
    if (number !== undefined) this.folder.setNote(alertKeyOf(number), '');
    this.saved.delete(alert);
    this.deferred.delete(alert);
  }

  private write(alert: Alert): void {
    const number = this.numberOf(alert) ?? ++this.lastNumber;
    this.saved.set(alert, { number, gist: gistOf(alert), details: detailsOf(alert) });
    this.deferred.delete(alert);
    const { rule, path, tags, state, sinceMs, endSec, value, worst, count, serial } = alert;
    const stored = { rule, path, tags, state, sinceMs, endSec, value, worst, count, serial };
    const heldMs = state === 'pending' ? Math.round(alert.heldMs) : undefined;
    const note: StoredAlert = { ...stored, heldMs, sources: alert.sources };
    this.folder.setNote(alertKeyOf(number), JSON.stringify(note));
  }
}

/** What must not be lost. */
function gistOf({ state, sources }: Alert): string {
  return [state, sources?.length, sources?.[0]?.path].join();
}

function detailsOf({ rule, state, worst, hasNoData, heldMs }: Alert): string {
  const share = state === 'pending' ? heldMs / (rule.forSec * 1000) : 0;
  return [worst, hasNoData, Math.floor(share * SAVES_WHILE_PENDING)].join();
}
