import type { SkipReason } from '../../base/counters.js';
import type { Appender, SeriesRef } from '../appender.js';
import { NO_KEY } from './key-cache.js';
import type { LineContext } from './line-context.js';

/**
 * The series of each field that the kernel has just read. It is emptied before each pause, so that requests can share it,
 * and a series that is dropped later does not keep its slab from being freed.
 */
const series: (SeriesRef | undefined)[] = [];

/**
 * Stores the lines whose keys are all known, without making a string or an object for any. The slow
 * path has checked those keys' bytes once, so equal bytes need no second look.
 */
export class FastPath {
  /**
   * How many lines the kernel may read in one call. All that it reads beyond a line that needs the
   * slow path is wasted, so the number drops after such a line, and doubles while all goes well.
   */
  private maxLines = 2 ** 30;

  constructor(
    private readonly context: LineContext,
    private readonly appender: Appender,
  ) {}

  /**
   * Appends lines up to `stop` at most, which must be just after a line feed. Returns false if the
   * next line needs the slow path.
   */
  writeLines(stop: number): boolean {
    const { context, maxLines } = this;
    const { kernel } = context.keys;
    if (context.clusterKey === NO_KEY || stop <= context.at) return false;
    const readCount = kernel.read(context, stop, maxLines);
    const { lines, lineEnds, values, timesSec } = kernel.columns;
    const fieldCount = this.findSeries(readCount);
    const lineCount = fieldCount === 0 ? 0 : lines[fieldCount - 1]! + 1;
    const length = this.removeSkipped(fieldCount);

    const { batch, report, line, arrivalMs } = context;
    const refusals = batch.appendColumns({ series, timesSec, values, length }, arrivalMs);
    series.fill(undefined, 0, readCount);
    report.stored += length - refusals.length;
    for (const [index, refusal] of refusals) report.refuse(line + lines[index]!, refusal);

    context.line += lineCount;
    if (lineCount > 0) context.at += lineEnds[lineCount - 1]!;
    const canGoOn = context.at === stop || lineCount === maxLines;
    this.maxLines = canGoOn ? Math.max(maxLines, 2 * lineCount) : lineCount + 1;
    return canGoOn;
  }

  /** Returns the number of fields in front of the first line that does not fit what is known. */
  private findSeries(count: number): number {
    const { appender } = this;
    const { keys } = this.context;
    const { keys: numbers, values, lines } = keys.kernel.columns;
    for (let field = 0; field < count; field++) {
      const target = keys.targetOf(numbers[field]!);
      const isString = Number.isNaN(values[field]);
      // The key may have been learnt with a string and now have a number, or the other way round.
      const fits =
        typeof target === 'object'
          ? !isString && !appender.isStale(target)
          : target !== undefined && isString !== (target === 'undeclared');
      if (!fits) return lines.indexOf(lines[field]!);
      series[field] = typeof target === 'object' ? target : undefined;
    }
    return count;
  }

  /** Counts the skipped fields and removes them from the columns. Returns how many are left. */
  private removeSkipped(count: number): number {
    const { batch, keys, report } = this.context;
    const { keys: numbers, values, timesSec, lines } = keys.kernel.columns;
    let kept = 0;
    while (kept < count && series[kept] !== undefined) kept++;
    for (let field = kept; field < count; field++) {
      if (series[field] === undefined) {
        report.skipped.add(batch.skip(keys.targetOf(numbers[field]!) as SkipReason));
        continue;
      }
      series[kept] = series[field];
      values[kept] = values[field]!;
      timesSec[kept] = timesSec[field]!;
      lines[kept++] = lines[field]!;
    }
    return kept;
  }
}
