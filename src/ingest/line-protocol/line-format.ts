// Line protocol the other way: from a series to lines that lead back to it.
import { shortestAs } from '../../base/floats.js';
import { formatPath } from '../../paths/path.js';
import type { Tags } from '../../paths/tags.js';
import type { StoredSeries } from '../../query/descriptions.js';
import { PointAddresses, type Naming } from '../point-addresses.js';
import { LineParser } from './line-parser.js';
import { guessUnit, TimeScanner } from './time-scanner.js';
import { ValueScanner } from './value-scanner.js';

/** Returns nothing for a name that line protocol cannot spell, such as one that starts with `#`. */
export function lineFormatOf(
  series: StoredSeries,
  naming: Naming,
): ((value: number, timeMs: number) => string) | undefined {
  const { segments: path, levelTags, unit, isFloat } = series;
  const metric = path.at(-1)!;
  const tags = levelTags.reduce<Tags>((all, own) => ({ ...all, ...withoutAliases(own) }), {});
  const named = path.slice(0, path.length - 1 - levelTags.filter(hasTags).length);
  // With tags, where the series had them; else as a plain name.
  const key = [
    keyOf(metric, { ...tags, unit }),
    keyOf(formatPath([...named, metric]), { ...tags, unit }),
    keyOf(formatPath(path), { unit }),
    keyOf(formatPath(path), {}),
  ].find((candidate) => pathOf(candidate, naming) === formatPath(path));
  if (key === undefined) return undefined;

  const marksIntegers = !isFloat && !series.isRaw;
  let needsType = marksIntegers && series.hasAutoStorage;
  return (value, timeMs) => {
    const time = timestampOf(timeMs);
    // Where the first value chooses the type, a first value that is an integer makes the series a Double again.
    const isInteger = marksIntegers && Number.isSafeInteger(value);
    const opener = needsType && !isInteger ? `${key}0i ${time}\n` : '';
    needsType = false;
    return `${opener}${key}${shortestAs(value, isFloat)}${isInteger ? 'i' : ''} ${time}\n`;
  };
}

/** Seconds where that loses nothing. A timestamp's size tells its unit, but only from 1973 on. */
function timestampOf(timeMs: number): number {
  const needsMs = timeMs % 1000 !== 0 && guessUnit(timeMs).fractionDigits === 3;
  return needsMs ? timeMs : Math.floor(timeMs / 1000);
}

/** Remote write also keeps the label that named a cluster or a host. In a line, it would add a level. */
function withoutAliases(tags: Tags): Tags {
  const { cluster, host } = tags;
  if (cluster !== undefined) return { cluster };
  return host === undefined ? tags : { host };
}

function hasTags(tags: Tags): boolean {
  return Object.keys(tags).length > 0;
}

function keyOf(measurement: string, tags: Record<string, string | undefined>): string {
  const escape = (text: string): string => text.replace(/[, =]/g, '\\$&');
  const pairs = Object.entries(tags).map(([key, value]) =>
    value ? `,${key === 'host' ? 'hostname' : escape(key)}=${escape(value)}` : '',
  );
  return `${measurement.replace(/[, ]/g, '\\$&')}${pairs.join('')} value=`;
}

/** Where the real parser would put a line with this key. */
function pathOf(key: string, naming: Naming): string | undefined {
  const bytes = Buffer.from(`${key}1\n`);
  const times = new TimeScanner(bytes, undefined);
  const line = new LineParser(bytes, new ValueScanner(bytes), times, naming.limits).parse(0);
  if (typeof line === 'string' || !('fields' in line)) return undefined;
  return formatPath(new PointAddresses(line, undefined, naming).of('value').path);
}
