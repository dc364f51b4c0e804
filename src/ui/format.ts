const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

const DEFAULT_DIGITS = 6;
/** More would show the rounding errors of sums. */
const MAX_DIGITS = 12;
/** How many digits of the distance between a line's extremes are shown. */
const SPREAD_DIGITS = 3;

const FORMAT_BY_DIGITS = Array.from(
  { length: MAX_DIGITS },
  (_, index) => new Intl.NumberFormat('en', { maximumSignificantDigits: index + 1 }),
);
const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const SI_PREFIXES = ['', 'k', 'M', 'G', 'T', 'P', 'E'];

export function formatCount(count: number): string {
  return WHOLE.format(count);
}

/** The digits that tell a line's values apart. A meter that rises in its eighth needs that one too. */
export function digitsFor(min: number, max: number): number {
  if (!(min < max)) return DEFAULT_DIGITS;
  const sharedDigits = Math.ceil(Math.log10(Math.max(-min, max) / (max - min)));
  return Math.min(Math.max(sharedDigits + SPREAD_DIGITS, DEFAULT_DIGITS), MAX_DIGITS);
}

/** The digits before the point are never rounded. */
export function formatValue(value: number | null | undefined, digits = DEFAULT_DIGITS): string {
  if (value === null || value === undefined) return '–';
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(3);
  return (size >= 10 ** (digits - 1) ? WHOLE : FORMAT_BY_DIGITS[digits - 1]!).format(value);
}

/** An axis' labels share one prefix, and keep the digits that tell them apart. */
export function formatTicks(ticks: readonly number[]): string[] {
  const largest = Math.max(...ticks.map(Math.abs));
  const power = largest < 1e4 ? 0 : Math.floor(Math.log10(largest) / 3);
  const prefix = SI_PREFIXES[power];
  return ticks.map((tick) => {
    if (tick === 0) return '0';
    if (prefix === undefined) return tick.toExponential(2);
    return `${Number((tick / 1000 ** power).toPrecision(12))}${prefix}`;
  });
}

export function formatBytes(bytes: number): string {
  let power = 0;
  while (bytes >= 1000 * 1024 ** power && power < BYTE_UNITS.length - 1) power++;
  return `${SHORT.format(bytes / 1024 ** power)} ${BYTE_UNITS[power]!}`;
}

/** `2026-01-31` and `12:00:00`, in the browser's time zone. */
export function dayAndTime(timeMs: number): [day: string, time: string] {
  const local = new Date(timeMs - new Date(timeMs).getTimezoneOffset() * 60_000);
  const [day = '', time = ''] = local.toISOString().split('T');
  return [day, time.slice(0, 8)];
}

export function formatTime(timeMs: number): string {
  return dayAndTime(timeMs).join(' ');
}
