// From a line with the field `event` to an event, or to the start or stop of a job.
import type { Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import type { Batch } from '../appender.js';
import type { PointAddresses } from '../point-addresses.js';
import { jobFunctionOf, mentionsScript, readJobUpdate } from './job-events.js';
import type { Point } from './line-parser.js';

interface EventLine {
  readonly point: Point;
  readonly addresses: PointAddresses;
  /** The field's value, without its quotes and escapes. */
  readonly text: Buffer;
  readonly timeSec: number;
}

export function* appendEventLine(batch: Batch, line: EventLine, limits: Limits): Work {
  const { point, addresses, text, timeSec } = line;
  const kind = jobFunctionOf(point);
  if (kind !== undefined || mentionsScript(text)) {
    batch.updateJob(kind ? yield* readJobUpdate(kind, text, limits) : {});
    return;
  }
  const { path, levelTags, name, otherTags } = addresses.ofEvent();
  const timeMs = Math.round(timeSec * 1000);
  batch.appendEvent({
    title: name,
    text: shorten(text, limits.line),
    tags: [name, ...otherTags],
    startMs: timeMs,
    endMs: timeMs,
    path,
    levelTags,
  });
}

function shorten(text: Buffer, maxBytes: number): string {
  if (text.length <= maxBytes) return text.toString();
  return `${text.toString('utf8', 0, maxBytes).replace(/\ufffd$/, '')}… (cut at limits.line)`;
}
