const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];

const PLAIN = new Intl.NumberFormat('en', { maximumSignificantDigits: 6 });
const WHOLE = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });
const SHORT = new Intl.NumberFormat('en', { maximumSignificantDigits: 3 });
const SI_PREFIXES = ['', 'k', 'M', 'G', 'T', 'P', 'E'];

export function formatCount(count: number): string {
  return WHOLE.format(count);
}

export function formatValue(value: number | null | undefined): string {
  if (value === null || value === undefined) return '–';
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return value.toExponential(3);
  return (size >= 1e5 ? WHOLE : PLAIN).format(value);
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
