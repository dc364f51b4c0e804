import { RingtreeError } from '../base/errors.js';
import { collectWarnings, warn } from '../base/warnings.js';
import { waitFor, type Work } from '../base/work.js';
import type { Barrier } from './log/barrier.js';
import type { Place } from './log/place.js';
import type { Caller } from './nats/caller.js';
import type { Link } from './nats/link.js';
import type { Responder } from './nats/responder.js';
import { SHARED, type Partitions } from './partitions.js';
import { Unreachable, type Method, type Peers, type Share } from './peers.js';
import type { Holdings } from './placement/holdings.js';
import type { Membership } from './placement/membership.js';
import { CATCH_UP_MS } from './timing.js';
import { together } from './together.js';

/** An instance that has failed a call is asked last for this long. */
const AVOID_MS = 5000;
const MAX_NAMED_PARTITIONS = 8;

export interface PeersParts {
  readonly link: Link;
  readonly membership: Membership;
  readonly holdings: Holdings;
  readonly place: Place;
  readonly barrier: Barrier;
  readonly caller: Caller;
  readonly responder: Responder;
}

/** One `gather`, as far as it has come. */
interface Gathering<T> {
  readonly position: number;
  readonly ask: (share: Share) => Work<T>;
  readonly results: T[];
  readonly warnings: string[];
  /** Why each instance has failed. It is not asked again. */
  readonly failures: Map<string, string>;
}

/** `Peers` over NATS, with the roster saying who holds what. */
export class SitePeers implements Peers {
  private readonly failedMs = new Map<string, number>();

  constructor(
    private readonly parts: PeersParts,
    readonly depth: number,
  ) {}

  get self(): string {
    return this.parts.membership.self.name;
  }

  *barrier(): Work<number> {
    const { membership, barrier, place } = this.parts;
    membership.current();
    const position = yield* waitFor(barrier.find());
    return position ?? place.position;
  }

  *gather<T>(partitions: Partitions, position: number, ask: (share: Share) => Work<T>): Work<T[]> {
    const { membership } = this.parts;
    const gathering: Gathering<T> = {
      position,
      ask,
      results: [],
      warnings: [],
      failures: new Map(),
    };
    let missing = yield* this.askHolders(partitions, gathering);
    if (missing.length > 0) {
      // The partitions may have moved since the roster was last read.
      const { generation } = membership.current();
      yield membership.refresh().catch(() => undefined);
      if (membership.current().generation > generation) {
        gathering.failures.clear();
        missing = yield* this.askHolders(missing, gathering);
      }
    }
    gathering.warnings.forEach(warn);
    if (missing.length > 0) throw this.describeMissing(missing, gathering.failures);
    return gathering.results;
  }

  call<Request, Answer>(
    instance: string,
    method: Method<Request, Answer>,
    request: Request,
  ): Work<Answer> {
    const { caller, responder } = this.parts;
    return instance === this.self
      ? responder.run(method, request)
      : caller.call(instance, method, request);
  }

  serve<Request, Answer>(
    method: Method<Request, Answer>,
    handle: (request: Request) => Work<Answer>,
  ): void {
    this.parts.responder.serve(method, handle);
  }

  *whileHolding<T>({ partitions, position }: Share, work: () => Work<T>): Work<T> {
    const { link, holdings, place } = this.parts;
    const check = (): void => {
      if (partitions.every((partition) => holdings.has(partition))) return;
      throw new Unreachable(`${this.self} has no whole copy at present`);
    };
    check();
    if (place.position < position && !(yield* waitFor(place.reach(position, CATCH_UP_MS)))) {
      throw new Unreachable(`${this.self} is ${position - place.position} entries behind the log`);
    }
    check();
    if (link.isDown) warn('NATS is out of reach, so the newest samples may be missing');
    const { lossCount } = holdings;
    const result = yield* work();
    if (holdings.lossCount !== lossCount) check();
    return result;
  }

  /** Returns the partitions that no holder has answered for. */
  private *askHolders<T>(partitions: Partitions, gathering: Gathering<T>): Work<Partitions> {
    const missing: number[] = [];
    for (let left = partitions; left.length > 0;) {
      const shares = [...this.divide(left, gathering.failures, missing)];
      const asks = shares.map(([instance, own]) => this.askOne(instance, own, gathering));
      left = (yield* allOf(asks)).flat();
    }
    return missing;
  }

  /** Returns the partitions if the instance could not answer for them. */
  private *askOne<T>(
    instance: string,
    partitions: Partitions,
    gathering: Gathering<T>,
  ): Work<Partitions> {
    const { position, ask, results, warnings, failures } = gathering;
    try {
      results.push(yield* collectWarnings(ask({ instance, partitions, position }), warnings));
      return [];
    } catch (error) {
      if (!(error instanceof Unreachable)) throw error;
      failures.set(instance, error.message);
      this.failedMs.set(instance, performance.now());
      return partitions;
    }
  }

  /** The same roster gives the same shares, so the totals that a holder has kept are asked for again. */
  private divide(
    partitions: Partitions,
    failures: ReadonlyMap<string, string>,
    missing: number[],
  ): Map<string, number[]> {
    const { self, failedMs } = this;
    const { membership, holdings } = this.parts;
    const { holders } = membership.current();
    const sinceMs = performance.now() - AVOID_MS;
    const isTrusted = (name: string): boolean => (failedMs.get(name) ?? -Infinity) < sinceMs;
    const shares = new Map<string, number[]>();
    for (const partition of partitions) {
      const others = holders[partition]!.filter((name) => name !== self);
      const all = (holdings.has(partition) ? [self, ...others] : others).filter(
        (name) => !failures.has(name),
      );
      const instance = all.find(isTrusted) ?? all[0];
      if (instance === undefined) missing.push(partition);
      else if (shares.has(instance)) shares.get(instance)!.push(partition);
      else shares.set(instance, [partition]);
    }
    return shares;
  }

  private describeMissing(
    missing: Partitions,
    failures: ReadonlyMap<string, string>,
  ): RingtreeError {
    const { holders } = this.parts.membership.current();
    const names = [...new Set(missing.flatMap((partition) => holders[partition]!))].sort();
    const reasons = names.map((name) => {
      const reason = failures.get(name) ?? `${name} has no whole copy at present`;
      return reason.startsWith(name) ? reason : `for ${name}, ${reason}`;
    });
    const listed = missing.toSorted((a, b) => a - b).slice(0, MAX_NAMED_PARTITIONS);
    const more =
      missing.length > listed.length ? ` and ${missing.length - listed.length} more` : '';
    const what = missing.includes(SHARED)
      ? "the site's events and alerts are"
      : missing.length === 1
        ? `partition ${listed[0]!} is`
        : `partitions ${listed.join(', ')}${more} are`;
    return new RingtreeError('ERR_UNAVAILABLE', `${what} out of reach: ${reasons.join('; ')}`);
  }
}

/** Runs the works side by side. If one fails, it waits for the others, so that none outlives its request. */
function* allOf<T>(works: readonly Work<T>[]): Work<T[]> {
  const errors: unknown[] = [];
  function* settle(work: Work<T>): Work<T[]> {
    try {
      return [yield* work];
    } catch (error) {
      errors.push(error);
      return [];
    }
  }
  const results = yield* together(works.map(settle));
  if (errors.length > 0) throw errors[0];
  return results.flat();
}
