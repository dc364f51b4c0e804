import type { WriteReport } from '../write-report.js';
import type { KeyCache } from './key-cache.js';
import type { Precision, TimeScanner } from './time-scanner.js';
import type { ValueScanner } from './value-scanner.js';

export interface WriteOptions {
  /** For a piece of a longer text: the number of its first line, and how much of its end to leave. */
  readonly firstLine?: number;
  readonly leavesBytes?: number;
  /** For lines without a `cluster` tag. */
  readonly cluster?: string;
  readonly precision?: Precision;
  /** The time of lines without a timestamp. By default, the present. */
  readonly defaultTimeMs?: number;
}

/** For a body that is stored in several goes. */
export interface PieceOptions extends WriteOptions {
  /** Where to start: the `readBytes` of the previous piece's report. */
  readonly firstByte?: number;
  /** Asked between lines, after at least one. The piece ends when it returns true. */
  readonly shouldStop?: () => boolean;
}

/** One body on its way into the store, as the fast and the slow path share it. */
export interface LineContext {
  /** UTF-8 that ends in a line feed, so no scan for a delimiter runs off its end. */
  readonly bytes: Buffer;
  readonly keys: KeyCache;
  /** The parent of each line's first key. `NO_KEY` if the cache had no room for it. */
  readonly clusterKey: number;
  readonly values: ValueScanner;
  readonly times: TimeScanner;
  readonly report: WriteReport;
  /** The time that all lines without a timestamp get. */
  readonly nowMs: number;
  /** When the samples reach the store, which expiry and `limits.future` count from. */
  readonly arrivalMs: number;
  /** The start of the next line, and its number. */
  at: number;
  line: number;
}
