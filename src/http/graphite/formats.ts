// The forms in which `/render` can answer.
import type { TimeZone } from '../../base/time-zone.js';
import { collectWarnings, ifAny, warn } from '../../base/warnings.js';
import type { Work } from '../../base/work.js';
import type { Plot } from '../../query/plot.js';
import type { JsonWriter } from '../../system/json-writer.js';
import { MAX_VALUES, printNumbers } from '../../system/printer/printer.js';

export interface FormatOptions {
  readonly timeZone: TimeZone;
  readonly dropsNulls: boolean;
}

/** A plot with the warnings that came up while its target was evaluated. */
export interface TargetPlot extends Plot {
  readonly targetWarnings: readonly string[];
}

export interface Format {
  readonly contentType: string;
  readonly write: (plots: readonly TargetPlot[], out: JsonWriter, options: FormatOptions) => Work;
}

export const FORMATS = {
  json: { contentType: 'application/json', write: writeJson },
  csv: { contentType: 'text/csv', write: writeCsv },
  raw: { contentType: 'text/plain', write: writeRaw },
} satisfies Record<string, Format>;

/** The last time that a `Date` can print. */
const MAX_DATE_SEC = 8.64e12;
const DECODER = new TextDecoder();

function writeJson(
  plots: readonly TargetPlot[],
  json: JsonWriter,
  { dropsNulls }: FormatOptions,
): Work {
  return json.array(plots, function* ({ label, grid, read, targetWarnings }) {
    const { name, path, tags, isFloat } = label;
    const warnings = [...targetWarnings];
    const values = yield* collectWarnings(read(), warnings);
    warnings.forEach(warn);
    const unit = label.showsUnit ? label.unit : undefined;
    // Grafana takes a `meta` here for Metrictank's, and fails unless the whole answer has one too.
    const head = { target: name, tags: { ...tags, name: path }, unit, warnings: ifAny(warnings) };
    json.openObject(head, 'datapoints');
    yield* json.points(values, grid, { areFloats: isFloat, dropsNulls, unit: 's' });
    json.raw('}');
  });
}

/** A line for each point, as in `a.b,2026-01-31 14:30:00,1.5`. */
function* writeCsv(plots: readonly Plot[], out: JsonWriter, options: FormatOptions): Work {
  const { timeZone, dropsNulls } = options;
  for (const { label, grid, read } of plots) {
    const name = toCell(label.name);
    const values = yield* read();
    for (let from = 0; from < values.length; from += MAX_VALUES) {
      const texts = print(values.subarray(from, from + MAX_VALUES), label.isFloat).split(',');
      for (const [index, text] of texts.entries()) {
        if (text === 'null' && dropsNulls) continue;
        const time = printLocalTime(timeZone.toLocal(grid.timeOf(from + index)));
        out.raw(`${name},${time},${text === 'null' ? '' : text}\r\n`);
        yield;
      }
      yield;
    }
  }
}

/**
 * A line for each series, as in `a.b,start,end,step|1.5,None`. A line has a single step, so a day
 * of 23 or 25 hours gets one of its own.
 */
function* writeRaw(plots: readonly Plot[], out: JsonWriter): Work {
  for (const { label, grid, read } of plots) {
    // A line break in a name would start another series.
    const name = label.name.replace(/[\p{Cc}\u2028\u2029]/gu, ' ');
    const values = yield* read();
    for (let row = 0, end; row < values.length; row = end) {
      const stepSec = grid.widthOf(row);
      for (end = row; end < values.length && grid.widthOf(end) === stepSec;) {
        end += grid.countEven(end, MAX_VALUES);
        yield;
      }
      out.raw(`${name},${grid.timeOf(row)},${grid.timeOf(end)},${stepSec}`);
      for (let from = row; from < end; from += MAX_VALUES) {
        const text = print(values.subarray(from, Math.min(end, from + MAX_VALUES)), label.isFloat);
        out.raw((from === row ? '|' : ',') + text.replaceAll('null', 'None'));
        yield;
      }
      out.raw('\n');
    }
  }
}

/** With the same digits as in JSON, and with commas between. */
function print(values: Float64Array, areFloats: boolean): string {
  return DECODER.decode(printNumbers(values, areFloats).subarray(1));
}

function printLocalTime(localSec: number): string {
  if (Math.abs(localSec) > MAX_DATE_SEC) return String(localSec);
  return new Date(localSec * 1000).toISOString().replace('T', ' ').slice(0, -'.000Z'.length);
}

/**
 * A spreadsheet runs a cell that starts like a formula, and an apostrophe in front prevents that.
 * Where `;` or a tab is taken for the separator, a cell also starts after one of those.
 */
function toCell(name: string): string {
  const text = name.replace(/(?<=^|[;\t\r\n])(?=[ "]*[=+\-@＝＋－＠])/g, "'");
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
