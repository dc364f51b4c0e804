// Alerts as annotations, in the two forms that Grafana's JSON plugins read.
import type { Alert } from '../../alerting/alert.js';
import { parseAlertFilter, type AlertFilter } from '../../alerting/filter.js';
import type { History } from '../../alerting/history.js';
import { limitMessage } from '../../base/limits.js';
import { holdObjects } from '../../base/memory-meter.js';
import type { Period } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { PATTERN_BYTES_PER_CHARACTER, trimTarget } from '../../engine/match.js';
import type { Store } from '../../store/store.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { writeTable } from './table.js';

/** What an alert filter takes on the heap, beside its patterns. */
const FILTER_BYTES = 1024;

/** Grafana reads the first six. The rest are plain text, for a table panel. */
const COLUMNS = {
  time: 'time',
  timeEnd: 'time',
  title: 'string',
  text: 'string',
  tags: 'other',
  id: 'string',
  state: 'string',
  level: 'string',
  rule: 'string',
  path: 'string',
  cluster: 'string',
  host: 'string',
  value: 'number',
  worst: 'number',
} as const;

/** Times are in milliseconds. `title` and `text` are HTML. */
export interface Annotation extends Partial<Record<keyof typeof COLUMNS, unknown>> {
  readonly time: number;
  readonly timeEnd: number;
  readonly title: string;
  readonly text: string;
  readonly tags: readonly string[];
}

/** Waits for room for the patterns in an `@alerts` target, and reads it. */
export function* readAlertFilter(store: Store, target: string): Work<AlertFilter> {
  holdObjects(FILTER_BYTES + PATTERN_BYTES_PER_CHARACTER * trimTarget(store, target).length);
  yield;
  return yield* parseAlertFilter(store, target);
}

/** The oldest first. Of too many, the newest are kept, after one that says so. */
export function* findAnnotations(
  store: Store,
  history: History,
  period: Period,
  filter: AlertFilter,
): Work<Annotation[]> {
  const nowMs = store.clock();
  const episodes = yield* history.overlapping(period, Math.floor(nowMs / 1000), filter);
  const shown = episodes.slice(-store.limits.annotations);
  const annotations: Annotation[] = [];
  if (shown.length < episodes.length) {
    store.counters.refused.add('annotations');
    const time = Math.max(shown[0]!.sinceSec, period.start) * 1000;
    const problem =
      `Only the newest ${shown.length} of ${episodes.length} alerts are shown; ` +
      'narrow the range or the filters';
    const title = `${episodes.length - shown.length} earlier alerts are not shown`;
    annotations.push({
      time,
      timeEnd: time,
      title,
      text: limitMessage(store.limits, 'annotations', problem),
      tags: ['truncated'],
      id: 'ringtree-truncated',
      // For a table that shows neither the title nor the text.
      path: title,
    });
  }
  for (const episode of shown) {
    annotations.push(annotate(episode, nowMs));
    yield;
  }
  return annotations;
}

/** For `/query`. */
export function writeAnnotationFrame(
  annotations: readonly Annotation[],
  refId: string | undefined,
  json: JsonWriter,
): Work {
  const keys = Object.keys(COLUMNS) as (keyof Annotation)[];
  const columns = keys.map((text) => ({ text, type: COLUMNS[text] }));
  const rows = annotations.map((annotation) => keys.map((key) => annotation[key] ?? null));
  return writeTable({ name: '@alerts', refId, columns }, rows, json);
}

/** For `/annotations`, whose client needs its own `annotation` back in each. */
export function writeAnnotationList(
  annotations: readonly Annotation[],
  annotation: unknown,
  json: JsonWriter,
): Work {
  return json.list(
    annotations.map(({ time, timeEnd, title, text, tags, state }) => {
      return { annotation, time, timeEnd, isRegion: state !== undefined, title, text, tags };
    }),
  );
}

/** Grafana shows them as text. */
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
