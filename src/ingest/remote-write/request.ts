import { quote } from '../../base/errors.js';
import { Refusal } from '../../base/refusal.js';
import type { Work } from '../../base/work.js';
import type { Address, Appender, Batch } from '../appender.js';
import { NO_KEY, type KeyCache, type Target } from '../line-protocol/key-cache.js';
import { appendKnownRows, type RowContext } from '../line-protocol/known-rows.js';
import { noteOutcome } from '../line-protocol/outcome.js';
import { WriteReport } from '../write-report.js';
import { addressOf, METRIC_LABEL } from './address.js';
import type { Kernel } from './kernel.js';
import { HISTOGRAM, readLabels, readSample, SAMPLE, SERIES, STALE_MARKER } from './messages.js';
import { FieldReader } from './protobuf.js';

/** Stores one unpacked `WriteRequest`. In the report, a series' line is its offset plus one. */
export class RequestWriter implements RowContext {
  readonly report = new WriteReport();
  readonly arrivalMs: number;
  /** Where the bytes start from which the kernel has made its rows. */
  private base = 0;

  constructor(
    private readonly bytes: Buffer,
    readonly batch: Batch,
    readonly appender: Appender,
    readonly keys: KeyCache<Kernel>,
  ) {
    this.arrivalMs = appender.clock();
  }

  *write(): Work {
    while (this.base < this.bytes.length) {
      const { rowCount, readBytes } = this.keys.kernel.read(this.bytes, this.base);
      for (let row = this.appendKnown(0, rowCount); row < rowCount;) {
        row = this.appendKnown(yield* this.writeOther(row, rowCount), rowCount);
      }
      this.base = readBytes > 0 ? this.base + readBytes : yield* this.writeField(this.base);
      yield;
    }
  }

  /** Names the series of a bad line in the report, as far as its labels can be read. */
  *describe(line: number): Work<string> {
    const labels = yield* readLabels(this.fieldAt(line - 1).asMessage(), this.appender.limits);
    const values = labels instanceof Refusal ? undefined : labels.values;
    const [metric, instance] = [values?.get(METRIC_LABEL), values?.get('instance')];
    if (metric === undefined) return `the series at byte ${line - 1}`;
    return instance === undefined ? quote(metric) : `${quote(metric)} of ${quote(instance)}`;
  }

  /** The fast path. Appends rows in columns, and returns the first one that it cannot take. */
  private appendKnown(from: number, rowCount: number): number {
    const { report } = this;
    const end = appendKnownRows(this, from, rowCount, (row, refusal) => {
      report.stored--;
      report.refuse(this.base + this.keys.kernel.columns.offsets[row]! + 1, refusal);
    });
    report.stored += end - from;
    return end;
  }

  /** Takes a row that the fast path has left, or its whole series. Returns the next row. */
  private *writeOther(row: number, rowCount: number): Work<number> {
    const { keys: numbers, values, valueBits, offsets } = this.keys.kernel.columns;
    const key = numbers[row]!;
    const target = key === NO_KEY ? undefined : this.keys.targetOf(key);
    if (target === 'undeclared' || (key !== NO_KEY && Number.isNaN(values[row]))) {
      const nan = valueBits[row] === STALE_MARKER ? 'stale' : 'nan';
      this.report.skipped.add(this.batch.skip(target === 'undeclared' ? target : nan));
      yield;
      return row + 1;
    }
    const offset = offsets[row]!;
    let [first, next] = [row, row + 1];
    while (first > 0 && offsets[first - 1] === offset) first--;
    while (next < rowCount && offsets[next] === offset) next++;
    yield* this.writeField(this.base + offset, row - first);
    yield;
    return next;
  }

  /**
   * The slow path. It reads any field of the request, stores a series from its labels, and teaches
   * the cache where those lead. The first `doneCount` samples are left out. Returns the field's end.
   */
  private *writeField(offset: number, doneCount = 0): Work<number> {
    const field = this.fieldAt(offset);
    if (field.tag !== SERIES) return field.end;
    const labels = yield* readLabels(field.asMessage(), this.appender.limits);
    const address = labels instanceof Refusal ? labels : addressOf(labels.values, this.appender);
    let target: Target;
    let sampleCount = 0;
    for (const series = field.asMessage(); series.next();) {
      if (series.tag === HISTOGRAM) this.report.skipped.add(this.batch.skip('histogram'));
      if (series.tag === SAMPLE && sampleCount++ >= doneCount) {
        target = (yield* this.writeSample(address, series.asMessage(), offset)) ?? target;
      }
      if (series.tag === SAMPLE || series.isPauseDue) yield;
    }
    const key = labels instanceof Refusal || address instanceof Refusal ? undefined : labels.key;
    if (key && sampleCount > 0)
      this.keys.set(NO_KEY, this.bytes.subarray(key.start, key.end), target);
    return field.end;
  }

  private *writeSample(
    address: Address | Refusal,
    fields: FieldReader,
    offset: number,
  ): Work<Target> {
    const { batch, report } = this;
    const sample = yield* readSample(fields);
    let outcome;
    if (address instanceof Refusal) outcome = batch.refuse(address);
    else if (sample.isStaleMarker) outcome = batch.skip('stale');
    else outcome = batch.append(address, sample, this.arrivalMs);
    return noteOutcome(outcome, batch, report, offset + 1);
  }

  private fieldAt(offset: number): FieldReader {
    const field = new FieldReader(this.bytes, offset, this.bytes.length);
    field.next();
    return field;
  }
}
