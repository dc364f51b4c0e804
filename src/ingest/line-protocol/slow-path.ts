import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import type { Store } from '../../store/store.js';
import { checkTags, PointAddresses } from '../point-addresses.js';
import { countLines, LF } from './bytes.js';
import { NO_KEY, type Target } from './key-cache.js';
import type { LineContext } from './line-context.js';
import { LineParser, MESSAGE_FIELDS, type Field, type Point } from './line-parser.js';

/** Stores a line from its names, and teaches the key cache where its keys lead. */
export class SlowPath {
  private readonly parser: LineParser;

  constructor(
    private readonly context: LineContext,
    private readonly store: Store,
    private readonly cluster: string | undefined,
    private readonly dropsUndeclared: boolean,
  ) {
    this.parser = new LineParser(context.bytes, context.values, context.times, store.limits);
  }

  *writeLine(): Work {
    const { context, parser } = this;
    const { bytes, report } = context;
    const parsed = parser.parse(context.at);
    if (parsed instanceof Refusal) report.refuse(context.line, this.store.refuse(parsed));
    else if (parsed === 'message') report.skip(parsed);
    else if (parsed !== 'blank') yield* this.writePoint(parsed);

    // Only a string can hold a line feed. The search passes over one huge line quickly.
    context.line += countLines(bytes, bytes.indexOf(LF, context.at), parser.next);
    context.at = parser.next;
  }

  private *writePoint(point: Point): Work {
    const { keys, clusterKey, bytes, nowMs } = this.context;
    const refusal = checkTags(point.tags, this.store.limits);
    if (refusal) {
      this.context.report.refuse(this.context.line, this.store.refuse(refusal));
      return;
    }
    const addresses = new PointAddresses(point, this.cluster, this.store);
    const timeSec = point.timeSec ?? nowMs / 1000;
    let parent = clusterKey;
    for (const field of point.fields) {
      // One line can make thousands of series.
      yield;
      const target = this.writeField(field, addresses, timeSec);
      if (parent === NO_KEY) continue;
      const key = keys.set(parent, bytes.subarray(field.keyStart, field.keyEnd), target);
      if (parent === clusterKey) parent = key;
    }
  }

  private writeField(field: Field, addresses: PointAddresses, timeSec: number): Target {
    const { report, nowMs, line } = this.context;
    if (field.type === 'string') {
      return report.skip(MESSAGE_FIELDS.has(field.key) ? 'message' : 'string');
    }
    const address = addresses.of(field.key);
    if (this.dropsUndeclared && !this.store.catalog.covers(address.path))
      return report.skip('undeclared');

    const isInteger = field.type === 'int' || field.type === 'uint';
    const outcome = this.store.writeAt(address, { timeSec, value: field.value, isInteger }, nowMs);
    if (outcome instanceof Refusal) {
      report.refuse(line, outcome);
      return undefined;
    }
    report.stored++;
    // The fast path could not pause between such writes, so it is not told of the series.
    return outcome.layout.hasSlowWrites ? undefined : outcome;
  }
}
