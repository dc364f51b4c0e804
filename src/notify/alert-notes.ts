// Alerts in the data folder, as notes. See docs/storage.md.
import { createHash } from 'node:crypto';
import { Alert, type AlertState } from '../alerting/alert.js';
import type { Rule } from '../alerting/rule.js';
import type { Notes } from '../persistence/durability.js';
import type { Tags } from '../store/tree/level.js';
import type { Work } from '../store/work.js';

const ALERT = 'alert/';
const RULE = 'rule/';

interface StoredAlert {
  readonly rule: string;
  readonly path: string;
  readonly tags: Tags;
  readonly state: AlertState;
  readonly sinceMs: number;
  readonly endSec: number | undefined;
  readonly value: number | null;
  readonly worst: number | null;
  readonly count: number;
  readonly serial: number;
}

/** Keeps each alert that is pending, firing or in the history. */
export class AlertNotes {
  /** Each with what was last saved of the things that must not be lost. */
  private readonly saved = new Map<Alert, { key: string; gist: string }>();
  private readonly ruleKeys = new WeakMap<Rule, string>();
  private lastNumber = 0;

  constructor(private readonly folder: Notes) {}

  /** Returns the stored alerts, and removes the rules that none of them has. */
  *load(): Work<Alert[]> {
    const { folder } = this;
    const rules = new Map<string, Rule>();
    for (const [key, text] of folder.notes) {
      yield;
      if (!key.startsWith(ALERT)) continue;
      this.lastNumber = Math.max(this.lastNumber, Number(key.slice(ALERT.length)));
      const { rule: ruleKey, path, tags, ...fields } = JSON.parse(text) as StoredAlert;
      const ruleText = folder.notes.get(ruleKey);
      // The rule's note was in a damaged frame.
      if (ruleText === undefined) {
        folder.setNote(key, '');
        continue;
      }
      if (!rules.has(ruleKey)) rules.set(ruleKey, JSON.parse(ruleText) as Rule);
      const alert = Object.assign(new Alert(rules.get(ruleKey)!, path, tags, 0), fields);
      this.saved.set(alert, { key, gist: gistOf(alert) });
    }
    for (const key of folder.notes.keys()) {
      if (key.startsWith(RULE) && !rules.has(key)) folder.setNote(key, '');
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
    const { path, tags, state, sinceMs, endSec, value, worst, count, serial } = alert;
    const rule = this.keyOf(alert.rule);
    const stored = { rule, path, tags, state, sinceMs, endSec, value, worst, count, serial };
    this.folder.setNote(key, JSON.stringify(stored satisfies StoredAlert));
  }

  private keyOf(rule: Rule): string {
    let key = this.ruleKeys.get(rule);
    if (key === undefined) {
      const text = JSON.stringify(rule);
      key = RULE + createHash('sha256').update(text).digest('hex').slice(0, 16);
      this.ruleKeys.set(rule, key);
      this.folder.setNote(key, text);
    }
    return key;
  }
}

function gistOf({ state, worst, hasNoData }: Alert): string {
  return `${state} ${String(worst)} ${String(hasNoData)}`;
}
