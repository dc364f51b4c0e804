// Values change at each evaluation, so they stay out of the log. The leader gives them on request.
import { z } from 'zod';
import type { Alert } from '../../alerting/alert.js';
import type { Work } from '../../base/work.js';
import type { AlertService } from '../../notify/alert-service.js';
import type { Method } from '../peers.js';

/** The note's number, the count, the value and the worst value. NaN stands for null. */
const ROW_LENGTH = 4;

/** Answers with a row for each alert that is pending or firing. */
export const LIVE_VALUES: Method<null, Float64Array> = {
  name: 'alerts.values',
  request: z.null(),
  answer: z.custom<Float64Array>(
    (rows) => rows instanceof Float64Array && rows.length % ROW_LENGTH === 0,
  ),
};

export function* readValues({ monitor, notes }: AlertService): Work<Float64Array> {
  const rows: number[] = [];
  for (const { alerts } of monitor.watches.values()) {
    for (const alert of alerts.values()) {
      const number = notes?.numberOf(alert);
      const { count, value, worst } = alert;
      if (number !== undefined) rows.push(number, count, value ?? NaN, worst ?? NaN);
      yield;
    }
  }
  return Float64Array.from(rows);
}

export function* applyValues(rows: Float64Array, alerts: ReadonlyMap<number, Alert>): Work {
  for (let at = 0; at < rows.length; at += ROW_LENGTH) {
    const [number = 0, count = 0, value = NaN, worst = NaN] = rows.subarray(at, at + ROW_LENGTH);
    const alert = alerts.get(number);
    // Its note may have overtaken the answer.
    if (alert && alert.state !== 'ok' && alert.count <= count) {
      alert.count = count;
      alert.value = Number.isNaN(value) ? null : value;
      alert.worst = Number.isNaN(worst) ? null : worst;
    }
    yield;
  }
}
