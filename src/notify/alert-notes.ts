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

/** Keeps each alert that is pending, firing or in the history. */
export class AlertNotes {
  /** Each with what was last saved of the things that must not be lost. */
  private readonly saved = new Map<Alert, { key: string; gist: string }>();
  private lastNumber = 0;

  constructor(private readonly folder: Metadata) {}

  *load(): Work<Alert[]> {
    const { folder } = this;
    const rules = new Map<string, Rule>();
    for (const [key, text] of folder.notes) {
      yield;
      if (!key.startsWith(ALERT)) continue;
      this.lastNumber = Math.max(this.lastNumber, Number(key.slice(ALERT.length)));
      const { rule, path, tags, ...fields } = JSON.parse(text) as StoredAlert;
      const ruleText = JSON.stringify(rule);
      if (!rules.has(ruleText)) rules.set(ruleText, rule);
      const alert = Object.assign(new Alert(rules.get(ruleText)!, path, tags, 0), fields);
      this.saved.set(alert, { key, gist: gistOf(alert) });
    }
    return [...this.saved.keys()];
  }

  /** The value and the count change at each evaluation, and are saved only with something else. */
  save(alert: Alert): void {
    const known = this.saved.get(alert);
    const gist = gistOf(alert);
    if (known?.gist === gist) return;
    const key = known?.key ?? `${ALERT}${++this.lastNumber}`;
    this.saved.set(alert, { key, gist });
    this.write(key, alert);
  }

  *saveAll(): Work {
    for (const [alert, { key }] of this.saved) {
      if (alert.state !== 'ok') this.write(key, alert);
      yield;
    }
  }

  remove(alert: Alert): void {
    const key = this.saved.get(alert)?.key;
    if (key !== undefined) this.folder.setNote(key, '');
    this.saved.delete(alert);
  }

  private write(key: string, alert: Alert): void {
    const { rule, path, tags, state, sinceMs, endSec, value, worst, count, serial } = alert;
    const stored = { rule, path, tags, state, sinceMs, endSec, value, worst, count, serial };
    const heldMs = state === 'pending' ? Math.round(alert.heldMs) : undefined;
    const note: StoredAlert = { ...stored, heldMs, sources: alert.sources };
    this.folder.setNote(key, JSON.stringify(note));
  }
}

function gistOf({ rule, state, worst, hasNoData, heldMs, sources }: Alert): string {
  const share = state === 'pending' ? heldMs / (rule.forSec * 1000) : 0;
  const progress = Math.floor(share * SAVES_WHILE_PENDING);
  return [state, worst, hasNoData, progress, sources?.length, sources?.[0]?.path].join();
}
