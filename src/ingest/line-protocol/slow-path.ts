import type { SkipReason } from '../../base/counters.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import type { Appender } from '../appender.js';
import { checkTags, PointAddresses } from '../point-addresses.js';
import { countLines, LF } from './bytes.js';
import { appendEventLine } from './event-lines.js';
import { NO_KEY, type Target } from './key-cache.js';
import type { LineContext } from './line-context.js';
import { LineParser, MESSAGE_FIELDS, type Field, type Point } from './line-parser.js';
import { noteOutcome } from './outcome.js';

/** Stores a line from its names, and teaches the key cache where its keys lead. */
export class SlowPath {
  private readonly parser: LineParser;

  constructor(
    private readonly context: LineContext,
    private readonly appender: Appender,
    private readonly cluster: string | undefined,
  ) {
    this.parser = new LineParser(context.bytes, context.values, context.times, appender.limits);
  }

  *writeLine(): Work {
    const { context, parser } = this;
    const { bytes } = context;
    const parsed = parser.parse(context.at);
    if (parsed instanceof Refusal) this.refuse(parsed);
    else if (parsed !== 'blank') yield* this.writePoint(parsed);

    // Only a string can hold a line feed. The search passes over one huge line quickly.
    context.line += countLines(bytes, bytes.indexOf(LF, context.at), parser.next);
    context.at = parser.next;
  }

  private *writePoint(point: Point): Work {
    const { batch, keys, clusterKey, bytes, defaultTimeMs } = this.context;
    const refusal = checkTags(point.tags, this.appender.limits);
    if (refusal) {
      this.refuse(refusal);
      return;
    }
    const addresses = new PointAddresses(point, this.cluster, this.appender);
    const timeSec = point.timeSec ?? defaultTimeMs / 1000;
    let parent = clusterKey;
    for (const field of point.fields) {
      // One line can make thousands of series.
      if (field !== point.fields[0]) yield;
      let target = this.writeField(field, addresses, timeSec);
      if (target === 'message' && field.key === 'event') {
        const line = { point, addresses, text: this.parser.textOf(field), timeSec };
        yield* appendEventLine(batch, line, this.appender.limits);
        // The fast path would only count the next event with this key.
        target = undefined;
      }
      if (parent === NO_KEY) continue;
      const key = keys.set(parent, bytes.subarray(field.keyStart, field.keyEnd), target);
      if (parent === clusterKey) parent = key;
    }
  }

  private writeField(field: Field, addresses: PointAddresses, timeSec: number): Target {
    if (field.type === 'string') {
      return this.skip(MESSAGE_FIELDS.has(field.key) ? 'message' : 'string');
    }
    const { batch, report, arrivalMs, line } = this.context;
    const isInteger = field.type === 'int' || field.type === 'uint';
    const sample = { timeSec, value: field.value, isInteger };
    const outcome = batch.append(addresses.of(field.key), sample, arrivalMs);
    return noteOutcome(outcome, batch, report, line);
  }

  private skip(reason: SkipReason): SkipReason {
    const { batch, report } = this.context;
    report.skipped.add(batch.skip(reason));
    return reason;
  }

  private refuse(refusal: Refusal): void {
    const { batch, report, line } = this.context;
    report.refuse(line, batch.refuse(refusal));
  }
}
