import type { SkipReason } from '../../base/counters.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import { NO_KEY } from './key-cache.js';
import type { LineContext } from './line-context.js';

/**
 * The series of the fields in hand. It is emptied before each pause, so that requests can share it,
 * and a series that is dropped later does not keep its slab from being freed.
 */
const series: (Series | undefined)[] = [];

/**
 * Stores the lines whose keys are all known, without making a string or an object for any. The slow
 * path has checked those keys' bytes once, so equal bytes need no second look.
 */
export class FastPath {
  /** What the kernel reads past a line that is turned down is wasted, so it starts again slowly. */
  private mostLines = 2 ** 30;

  constructor(
    private readonly context: LineContext,
    private readonly store: Store,
  ) {}

  /**
   * Goes on towards `stop`, which must be just after a line feed. Returns false if it stands in
   * front of a line that it cannot take.
   */
  writeLines(stop: number): boolean {
    const { context, mostLines } = this;
    const { kernel } = context.keys;
    if (context.clusterKey === NO_KEY || stop <= context.at) return false;
    const readCount = kernel.read(context, stop, mostLines);
    const { lines, lineEnds, values, timesSec } = kernel.fields;
    const fieldCount = this.findSeries(readCount);
    const lineCount = fieldCount === 0 ? 0 : lines[fieldCount - 1]! + 1;
    const length = this.takeOutSkipped(fieldCount);

    const { report, line, arrivalMs } = context;
    const refusals = this.store.writeAll({ series, timesSec, values, length }, arrivalMs);
    series.fill(undefined, 0, readCount);
    report.stored += length - refusals.length;
    for (const [index, refusal] of refusals) report.refuse(line + lines[index]!, refusal);

    context.line += lineCount;
    if (lineCount > 0) context.at += lineEnds[lineCount - 1]!;
    const isFree = context.at === stop || lineCount === mostLines;
    this.mostLines = isFree ? Math.max(mostLines, 2 * lineCount) : lineCount + 1;
    return isFree;
  }

  /** Returns the number of fields in front of the first line that does not fit what is known. */
  private findSeries(count: number): number {
    const { keys } = this.context;
    const { keys: numbers, values, lines } = keys.kernel.fields;
    for (let field = 0; field < count; field++) {
      const target = keys.targetOf(numbers[field]!);
      const isString = Number.isNaN(values[field]);
      // The key may have been learnt with a string and now have a number, or the other way round.
      const fits =
        typeof target === 'object'
          ? !isString && !target.isDropped
          : target !== undefined && isString !== (target === 'undeclared');
      if (!fits) return lines.indexOf(lines[field]!);
      series[field] = typeof target === 'object' ? target : undefined;
    }
    return count;
  }

  /** Counts the fields that are left out on purpose. Returns how many others there are. */
  private takeOutSkipped(count: number): number {
    const { keys, report } = this.context;
    const { keys: numbers, values, timesSec, lines } = keys.kernel.fields;
    let kept = 0;
    while (kept < count && series[kept] !== undefined) kept++;
    for (let field = kept; field < count; field++) {
      if (series[field] === undefined) {
        report.skip(keys.targetOf(numbers[field]!) as SkipReason);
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
