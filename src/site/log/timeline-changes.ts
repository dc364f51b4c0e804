// Events and jobs as they lie in the log.
import { z } from 'zod';
import type { Batch } from '../../ingest/appender.js';
import { parseJson, tagsShape } from './sample-block.js';

const text = z.string();
const texts = z.array(text).readonly();

const event = z.object({
  title: text,
  text,
  tags: texts,
  startMs: z.number(),
  endMs: z.number(),
  path: texts,
  levelTags: tagsShape.optional(),
});

const stop = z.object({ cluster: text, id: text, state: text, stopSec: z.number() });

const start = stop.partial({ stopSec: true }).extend({
  name: text,
  user: text,
  project: text,
  partition: text,
  hosts: texts,
  startSec: z.number(),
  walltimeSec: z.number(),
});

const changeShape = z.object({
  event: event.optional(),
  deletedEvent: text.optional(),
  job: z.object({ start: start.optional(), stop: stop.optional() }).optional(),
});

export type TimelineChange = z.infer<typeof changeShape>;

/** Throws `BadMessage`. */
export function parseChange(json: string): TimelineChange {
  return parseJson(json, changeShape);
}

export function applyChange(batch: Batch, change: TimelineChange): void {
  if (change.event) batch.appendEvent(change.event);
  if (change.deletedEvent !== undefined) batch.deleteEvent(change.deletedEvent);
  if (change.job) batch.updateJob(change.job);
}
