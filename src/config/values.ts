// The kinds of value that the configuration has, each read as people write it.
import { quote, RingtreeError } from '../base/errors.js';
import { TimeZone } from '../base/time-zone.js';
import { parseDuration } from '../base/time.js';
import { orderRetentions, parseRetentions } from '../store/retentions.js';
import { converted, isPlainObject } from '../system/shapes.js';

const MAX_DURATION_SEC = parseDuration('1000y');

const SIZE_PREFIXES = ['', 'k', 'm', 'g', 't'];

export interface ListenAddress {
  /** Undefined for every interface. */
  readonly host: string | undefined;
  readonly port: number;
}

/** Reads `HOST:PORT`, `[::1]:PORT`, or `:PORT` for every interface. A port alone is on loopback. */
export function parseAddress(text: string): ListenAddress {
  const [, bracketed, plain, port] =
    /^(?:(?:\[([\da-f:.]+)\]|([\w.-]*)):)?(\d{1,5})$/i.exec(text.trim()) ?? [];
  if (port === undefined || Number(port) > 65_535) {
    const message = `${quote(text)} is not an address; write HOST:PORT, as in "127.0.0.1:8082"`;
    throw new RingtreeError('ERR_INVALID_ARGUMENT', message);
  }
  return { host: (bracketed ?? plain ?? '127.0.0.1') || undefined, port: Number(port) };
}

export const address = converted('an address such as "127.0.0.1:8082"', (value) =>
  typeof value === 'string' ? parseAddress(value) : undefined,
);

/** In seconds. */
export const duration = converted('a duration from 1s to 1000y, such as 60 or "48h"', (value) =>
  toSeconds(value, 1),
);

/** A duration that may be 0. */
export const delay = converted('a duration from 0s to 1000y, such as 60 or "5m"', (value) =>
  toSeconds(value, 0),
);

/** In bytes. `kB` and `MB` count in thousands, `KiB` and `MiB` in 1024s. */
export const size = converted('a size such as 65536 or "64MiB"', (value) => {
  const bytes = typeof value === 'string' ? parseSize(value) : value;
  return isWholeAboveZero(bytes) ? bytes : undefined;
});

export const count = converted('a whole number above 0', (value) => {
  const number = typeof value === 'string' ? Number(value) : value;
  return isWholeAboveZero(number) ? number : undefined;
});

export const layers = converted('layers such as "10s:3h, 2m:1d"', (value) =>
  typeof value === 'string' ? orderRetentions(parseRetentions(value)) : undefined,
);

export const timeZone = converted('a time zone such as "Europe/Berlin"', (value) =>
  typeof value === 'string' ? TimeZone.named(value) : undefined,
);

/** An object with whatever keys. */
export const plainObject = converted('an object', (value) =>
  isPlainObject(value) ? value : undefined,
);

function toSeconds(value: unknown, least: number): number | undefined {
  const seconds = typeof value === 'string' ? parseDuration(value) : value;
  if (typeof seconds !== 'number' || !Number.isInteger(seconds)) return undefined;
  return seconds >= least && seconds <= MAX_DURATION_SEC ? seconds : undefined;
}

function parseSize(text: string): number {
  const [, number, prefix = '', binary] =
    /^(\d+(?:\.\d+)?)\s*(?:([kmgt])(i)?)?b?$/.exec(text.trim().toLowerCase()) ?? [];
  return Math.floor(Number(number) * (binary ? 1024 : 1000) ** SIZE_PREFIXES.indexOf(prefix));
}

function isWholeAboveZero(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) > 0;
}
