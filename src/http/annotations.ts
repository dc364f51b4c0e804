// Alerts as annotations, which each of Grafana's protocols prints in its own form.
import type { Alert } from '../alerting/alert.js';
import type { AlertFilter } from '../alerting/filter.js';
import type { History } from '../alerting/history.js';
import { limitMessage } from '../base/limits.js';
import type { Period } from '../base/time.js';
import type { Work } from '../base/work.js';
import type { Querier } from '../query/querier.js';

/** What an annotation may say beside the fields that Grafana needs, as plain text and numbers. */
type Detail = 'id' | 'state' | 'level' | 'rule' | 'path' | 'cluster' | 'host' | 'value' | 'worst';

/** Times are in milliseconds. `title` and `text` are HTML. */
export interface Annotation extends Partial<Record<Detail, unknown>> {
  readonly time: number;
  readonly timeEnd: number;
  readonly title: string;
  readonly text: string;
  readonly tags: readonly string[];
}

/**
 * Returns the alerts in the period, the oldest first. Beyond `limits.annotations` only the newest are
 * kept, and an added annotation in front of them says so.
 */
export function* findAnnotations(
  querier: Querier,
  history: History,
  period: Period,
  filter: AlertFilter,
): Work<Annotation[]> {
  const nowMs = querier.clock();
  const episodes = yield* history.overlapping(period, Math.floor(nowMs / 1000), filter);
  const shown = episodes.slice(-querier.limits.annotations);
  const annotations: Annotation[] = [];
  if (shown.length < episodes.length) {
    querier.countLimitHit('annotations');
    const time = Math.max(shown[0]!.sinceSec, period.start) * 1000;
    const problem =
      `Only the newest ${shown.length} of ${episodes.length} alerts are shown; ` +
      'narrow the range or the filters';
    const title = `${episodes.length - shown.length} earlier alerts are not shown`;
    annotations.push({
      time,
      timeEnd: time,
      title,
      text: limitMessage(querier.limits, 'annotations', problem),
      tags: ['truncated'],
      id: 'ringtree-truncated',
      // A table panel may show neither the title nor the text, so the path carries the notice too.
      path: title,
    });
  }
  for (const episode of shown) {
    annotations.push(annotate(episode, nowMs));
    yield;
  }
  return annotations;
}

/** Grafana shows tags as plain text, so they are not escaped. */
export function annotationTags({ rule, tags: { cluster = '', host = '' } }: Alert): string[] {
  return [...new Set([rule.condition.level, rule.id, cluster, host])].filter(Boolean);
}

function annotate(alert: Alert, nowMs: number): Annotation {
  const { rule, path, state, value, worst, sinceSec, endSec, serial } = alert;
  const { cluster, host } = alert.tags;
  const { level } = rule.condition;
  return {
    time: sinceSec * 1000,
    timeEnd: endSec === undefined ? Math.max(nowMs, sinceSec * 1000) : endSec * 1000,
    title: escapeHtml(alert.title),
    text: escapeHtml(alert.description),
    tags: annotationTags(alert),
    // Grafana merges annotations that share an id, and its own have numbers.
    id: `ringtree-${serial}`,
    state,
    level,
    rule: rule.id,
    path,
    cluster,
    host,
    value,
    worst,
  };
}

const ENTITIES = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character as keyof typeof ENTITIES]);
}
