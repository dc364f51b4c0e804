import { RingtreeError } from './errors.js';
import { LimitError, limitMessage, type LimitKey, type Limits } from './limits.js';

const CODES = {
  syntax: 'ERR_INVALID_ARGUMENT',
  name: 'ERR_INVALID_NAME',
  'out-of-range': 'ERR_OUT_OF_RANGE',
  'too-old': 'ERR_INVALID_TIME',
} as const;

export type RefusalReason = keyof typeof CODES | LimitKey;

/** The reasons that count samples. The other limits count requests. */
export const SAMPLE_REFUSALS: readonly RefusalReason[] = [
  ...(Object.keys(CODES) as RefusalReason[]),
  'memory',
  'line',
  'message-line',
  'segment',
  'depth',
  'unit',
  'tags',
  'future',
];

/**
 * Why a sample was not stored. It is returned, not thrown: one body can hold millions of bad
 * lines, and capturing a stack costs a hundred times as much as storing a sample.
 */
export class Refusal {
  constructor(
    readonly reason: RefusalReason,
    readonly message: string,
  ) {}

  static overLimit(limits: Limits, key: LimitKey, problem: string): Refusal {
    return new Refusal(key, limitMessage(limits, key, problem));
  }

  toError(): RingtreeError {
    return this.reason in CODES
      ? new RingtreeError(CODES[this.reason as keyof typeof CODES], this.message)
      : new LimitError(this.reason as LimitKey, this.message);
  }
}
