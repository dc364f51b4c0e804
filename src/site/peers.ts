import { z } from 'zod';
import { RingtreeError } from '../base/errors.js';
import type { Work } from '../base/work.js';
import { partitionsShape, type Partitions } from './partitions.js';

/**
 * Something that one instance can ask of another. Both sides check what they receive by its shape.
 * Messages are MessagePack, with `Float64Array` and `Uint8Array`. They can hold NaN and Infinity,
 * and be of any size up to `MAX_MESSAGE_BYTES`. A key whose value is `undefined` is left out, and
 * any other `undefined` arrives as `null`.
 */
export interface Method<Request, Answer> {
  /** Part of the protocol: a release that changes a method's shapes must give it a new name. */
  readonly name: string;
  readonly request: z.ZodType<Request>;
  readonly answer: z.ZodType<Answer>;
}

export const MAX_MESSAGE_BYTES = 256 * 1024 * 1024;

/** The part of a request that falls to one instance. */
export interface Share {
  readonly instance: string;
  readonly partitions: Partitions;
  /** It must have stored the site's log up to here. */
  readonly position: number;
}

export const shareShape: z.ZodType<Share> = z.object({
  instance: z.string(),
  partitions: partitionsShape,
  position: z.int().min(0),
});

/** An instance is down, out of reach or behind, or no longer has what it was asked for. */
export class Unreachable extends RingtreeError {
  constructor(message: string) {
    super('ERR_UNAVAILABLE', message);
  }
}

/** The site's instances, this one included, as those who ask them see them. */
export interface Peers {
  /** This instance's name. */
  readonly self: string;
  /** `site.partition-depth`. */
  readonly depth: number;

  /** A position in the log that is past every write which has been acknowledged so far. */
  barrier(): Work<number>;
  /**
   * Gives each partition to one of its holders, this instance where it can, and runs `ask` for all of
   * those shares at once. A share for which `ask` throws `Unreachable` goes to other holders. If a
   * partition has none left, it lets the other shares end, throws `ERR_UNAVAILABLE`, and names what
   * is missing.
   */
  gather<T>(partitions: Partitions, position: number, ask: (share: Share) => Work<T>): Work<T[]>;
  /**
   * Runs a method on an instance. The handler's `RingtreeError` or `LimitError` is thrown here, and
   * its warnings are repeated here. A call to this instance itself copies and checks nothing, and
   * works without NATS.
   */
  call<Request, Answer>(
    instance: string,
    method: Method<Request, Answer>,
    request: Request,
  ): Work<Answer>;
  serve<Request, Answer>(
    method: Method<Request, Answer>,
    handle: (request: Request) => Work<Answer>,
  ): void;
  /**
   * For a handler: waits briefly until this instance has reached the share's position, and runs the
   * work. Throws `Unreachable` if it stays behind, or does not hold all of the share throughout.
   */
  whileHolding<T>(share: Share, work: () => Work<T>): Work<T>;
}
