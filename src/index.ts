// The library. Importing it starts nothing, and loads no server code and no package.
export type { Area, Condition, ConditionType } from './alerting/condition.js';
export type { AlertMessage, AlertStatus } from './alerting/message.js';
export { AlertQuery } from './library/alert-query.js';
export { Alerting, type AlertingOptions, type AlertListener } from './library/alerting.js';
export { BasicCondition, type ConditionOptions } from './library/basic-condition.js';
export type { Collector } from './library/collector.js';
export { Database, type DatabaseOptions, type Precision } from './library/database.js';
export { Interval, type LayerInterval } from './library/interval.js';
export { MetricResult, type ReadResult, type Row } from './library/metric-result.js';
export type { MetricTree, TreeEntry } from './library/metric-tree.js';
export type { SchemeOptions } from './library/scheme-options.js';
export type { AggregateFunction } from './query/consolidation.js';
export { RingtreeError, type ErrorCode } from './base/errors.js';
export type { Limits } from './base/limits.js';
export type { Modifier } from './store/modifiers.js';
export { StorageTypes } from './store/storage-types.js';
export type { Aggregation, Keep } from './store/scheme.js';
export type { Period } from './base/time.js';
