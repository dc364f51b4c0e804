import { quote, RingtreeError } from './errors.js';
import { floorTo } from './time.js';

const DAY_SEC = 86_400;
/** A zone changes its offset at most once in so long. */
const CHUNK_SEC = 6 * DAY_SEC;
/** Before 1970 and after 2099, a zone keeps the offset that it has there. That bounds its cache. */
const END_SEC = Date.UTC(2100, 0) / 1000;
const MAX_NAME_LENGTH = 64;

/** The offsets within one chunk of time. */
interface Chunk {
  readonly beforeSec: number;
  readonly changeSec: number;
  readonly afterSec: number;
}

/**
 * A zone of the IANA database. A local time is in seconds too, counted as if the zone's clocks
 * showed UTC. So each local day has 86,400 of them, also if it lasts 23 or 25 hours.
 */
export class TimeZone {
  static readonly UTC = new TimeZone('UTC', undefined);

  private readonly chunks = new Map<number, Chunk>();

  private constructor(
    readonly name: string,
    private readonly format: Intl.DateTimeFormat | undefined,
  ) {}

  /** Takes a name such as `Europe/Berlin`, in any letter case. */
  static named(name: string): TimeZone {
    const format = name.length <= MAX_NAME_LENGTH ? offsetFormat(name.trim()) : undefined;
    if (format === undefined) {
      const message = `${quote(name)} is not a time zone; give a name such as "Europe/Berlin"`;
      throw new RingtreeError('ERR_INVALID_TIME', message);
    }
    const { timeZone } = format.resolvedOptions();
    return timeZone === 'UTC' ? TimeZone.UTC : new TimeZone(timeZone, format);
  }

  /** How many seconds its clocks are ahead of UTC. */
  offsetAt(timeSec: number): number {
    if (this.format === undefined) return 0;
    const knownSec = Math.min(Math.max(timeSec, 0), END_SEC);
    const { beforeSec, changeSec, afterSec } = this.chunkAt(floorTo(knownSec, CHUNK_SEC));
    return knownSec < changeSec ? beforeSec : afterSec;
  }

  toLocal(timeSec: number): number {
    return timeSec + this.offsetAt(timeSec);
  }

  /** When the clocks first reach a local time. If they skip it, that is when they jump. */
  fromLocal(localSec: number): number {
    const beforeSec = this.offsetAt(localSec - DAY_SEC);
    if (this.offsetAt(localSec - beforeSec) === beforeSec) return localSec - beforeSec;
    const afterSec = this.offsetAt(localSec + DAY_SEC);
    if (this.offsetAt(localSec - afterSec) === afterSec) return localSec - afterSec;
    return findChange(localSec - afterSec, localSec - beforeSec, (sec) => this.offsetAt(sec));
  }

  private chunkAt(startSec: number): Chunk {
    let chunk = this.chunks.get(startSec);
    if (chunk) return chunk;
    const endSec = startSec + CHUNK_SEC;
    const [beforeSec, afterSec] = [this.lookUp(startSec), this.lookUp(endSec)];
    const changeSec =
      beforeSec === afterSec ? endSec : findChange(startSec, endSec, (sec) => this.lookUp(sec));
    chunk = { beforeSec, changeSec, afterSec };
    this.chunks.set(startSec, chunk);
    return chunk;
  }

  /** `Intl` takes microseconds, which is too slow to be asked for each row. */
  private lookUp(timeSec: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+-])(\d+):(\d+)(?::(\d+))?/.exec(this.format!.format(timeSec * 1000)) ?? [];
    const offsetSec = Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds);
    return sign === '-' ? -offsetSec : offsetSec;
  }
}

/** Prints a time's offset, as in `GMT+05:30`. Returns nothing if there is no such zone. */
function offsetFormat(timeZone: string): Intl.DateTimeFormat | undefined {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** The first second that has another offset than `startSec`. `endSec` must have one. */
function findChange(startSec: number, endSec: number, offsetAt: (sec: number) => number): number {
  const offsetSec = offsetAt(startSec);
  while (endSec - startSec > 1) {
    const middleSec = Math.floor((startSec + endSec) / 2);
    if (offsetAt(middleSec) === offsetSec) startSec = middleSec;
    else endSec = middleSec;
  }
  return endSec;
}
