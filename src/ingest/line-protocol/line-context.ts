import type { Batch } from '../appender.js';
import type { WriteReport } from '../write-report.js';
import type { Kernel, KernelInput } from './kernel.js';
import type { KeyCache } from './key-cache.js';
import type { Precision } from './time-scanner.js';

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

/** For a body that is stored in several pieces. */
export interface PieceOptions extends WriteOptions {
  /** Where to start: the `readBytes` of the previous piece's report. */
  readonly firstByte?: number;
  /** Asked between lines, after at least one. The piece ends when it returns true. */
  readonly shouldStop?: () => boolean;
}

/** The state that the fast path and the slow path share while they append one body. */
export interface LineContext extends KernelInput {
  readonly batch: Batch;
  readonly keys: KeyCache<Kernel>;
  readonly report: WriteReport;
  /** When the samples arrived, which expiry and `limits.future` count from. */
  readonly arrivalMs: number;
  /** The offset of the next line, and its number. */
  at: number;
  line: number;
}
