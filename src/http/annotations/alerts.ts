import type { Alert } from '../../alerting/alert.js';
import { RingtreeError } from '../../base/errors.js';
import type { Alerts } from '../../notify/alerts.js';
import { nodesOf } from '../../query/expressions/naming.js';
import { lookUpIn } from '../../query/tag-filters.js';
import { distinctTags, escapeHtml, type Annotation, type AnnotationSource } from './annotation.js';
import { byName, byPath, type FilterKeys } from './filter.js';

const byState = byName<Alert>((alert) => alert.state);

const FILTER_KEYS: FilterKeys<Alert> = {
  level: byName((alert) => alert.rule.condition.level),
  id: byName((alert) => alert.rule.id),
  path: byPath((alert, pattern) => pattern.covers(nodesOf(alert.path))),
  state(value, limits) {
    if (value !== 'pending') return byState(value, limits);
    const message = 'a pending alert is no episode; /api/alerts lists those';
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  },
  cluster: byName((alert) => alert.tags.cluster),
  host: byName((alert) => alert.tags.host),
};

/** The target `@alerts`: each episode in which an alert fired. */
export function alertSource(alerts: Alerts): AnnotationSource<Alert> {
  return {
    name: 'alerts',
    columns: {
      state: 'string',
      level: 'string',
      rule: 'string',
      path: 'string',
      cluster: 'string',
      host: 'string',
      value: 'number',
      worst: 'number',
    },
    filterKeys: FILTER_KEYS,
    find: (period, nowSec, isWanted) => alerts.findEpisodes(period, nowSec, isWanted),
    passes: (alert, filter) => filter(lookUpIn(alert.tags)),
    tagsOf,
    annotate,
  };
}

function tagsOf({ rule, tags: { cluster, host } }: Alert): string[] {
  return distinctTags([rule.condition.level, rule.id, cluster, host]);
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
    tags: tagsOf(alert),
    id: `ringtree-${serial}`,
    isRegion: true,
    isOpen: state !== 'ok',
    details: { state, level, rule: rule.id, path, cluster, host, value, worst },
  };
}
