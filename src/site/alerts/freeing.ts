// A deletion runs where it arrives, and the rules that must know of it run at the leader. So the
// instance calls the leader, which holds its rules back, calls back to let the deletion run, and then
// asks which of the series that it waits for are covered. If either dies, the other's call fails.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import type { SelectFreed } from '../../alerting/expected-series.js';
import { isUnavailable } from '../../base/errors.js';
import { ready, waitFor, type Work } from '../../base/work.js';
import type { SourceSeries } from '../../query/descriptions.js';
import { runPaced } from '../../system/pace.js';
import type { Leadership } from '../leadership.js';
import { Unreachable, type Method, type Peers } from '../peers.js';
import type { Leader } from './leader.js';

const RETRY_MS = 500;
/** Together, these tries outlast the change to a new leader. */
const MAX_TRIES = 24;

const FREE: Method<{ origin: string; id: string }, null> = {
  name: 'alerts.free',
  request: z.object({ origin: z.string(), id: z.string() }),
  answer: z.null(),
};

/** Answers once the deletion is over, which it may be already. */
const RUN: Method<string, null> = {
  name: 'alerts.free.run',
  request: z.string(),
  answer: z.null(),
};

const SELECT: Method<{ id: string; series: readonly SourceSeries[] }, string[]> = {
  name: 'alerts.free.select',
  request: z.object({
    id: z.string(),
    series: z.array(z.object({ path: z.string(), newestSec: z.number().or(z.literal(-Infinity)) })),
  }),
  answer: z.array(z.string()),
};

interface Deletion {
  /** Lets it begin, and resolves once it is over. */
  run(): Promise<void>;
  readonly select: SelectFreed;
}

export class Freeing {
  /** Those that have arrived at this instance. */
  private readonly open = new Map<string, Deletion>();

  /** `lead` throws `Unreachable` unless this instance leads. */
  constructor(
    private readonly peers: Peers,
    private readonly leadership: Leadership,
    private readonly lead: () => Leader,
  ) {
    const { open } = this;
    peers.serve(FREE, ({ origin, id }) => this.freeFor(origin, id));
    // A deletion that is no longer here has failed, and covers nothing.
    peers.serve(RUN, function* (id) {
      yield open.get(id)?.run();
      return null;
    });
    peers.serve(SELECT, function* ({ id, series }) {
      return [...(yield* open.get(id)?.select(series) ?? ready(new Set<string>()))];
    });
  }

  *run<T>(deletion: Work<T>, select: SelectFreed): Work<T> {
    const id = randomUUID();
    const [allowed, over] = [new Latch(), new Latch()];
    const run = (): Promise<void> => {
      allowed.open();
      return over.opened;
    };
    this.open.set(id, { run, select });
    const failure = this.tellLeader(id);
    try {
      yield Promise.race([allowed.opened, failure]);
      if (!allowed.isOpen) throw explain(yield* waitFor(failure), 'nothing was changed');
      const result = yield* deletion;
      over.open();
      const error = yield* waitFor(failure);
      if (error)
        throw explain(error, 'the data was changed, but alert rules may still wait for it');
      return result;
    } finally {
      this.open.delete(id);
      over.open();
    }
  }

  /** Resolves with what went wrong, if anything did. */
  private async tellLeader(id: string): Promise<Error | undefined> {
    const { peers, leadership, open } = this;
    for (let tries = 1; ; tries++) {
      try {
        const { leader } = leadership;
        if (leader === undefined) throw new Unreachable('the site has no leader');
        await runPaced(peers.call(leader, FREE, { origin: peers.self, id }));
        return undefined;
      } catch (error) {
        if (!isUnavailable(error) || tries === MAX_TRIES || !open.has(id)) return error as Error;
      }
      await sleep(RETRY_MS, undefined, { ref: false });
    }
  }

  private *freeFor(origin: string, id: string): Work<null> {
    const { peers } = this;
    const { service, notes } = this.lead();
    yield* service.freeing(peers.call(origin, RUN, id), function* (series) {
      return new Set(yield* peers.call(origin, SELECT, { id, series }));
    });
    yield notes.sync();
    if (notes.signal.aborted) throw new Unreachable(`${peers.self} no longer leads`);
    return null;
  }
}

class Latch {
  isOpen = false;
  private resolve!: () => void;
  readonly opened = new Promise<void>((resolve) => (this.resolve = resolve));

  open(): void {
    this.isOpen = true;
    this.resolve();
  }
}

function explain(error: unknown, outcome: string): unknown {
  if (!isUnavailable(error)) return error;
  return new Unreachable(`${outcome}, as ${error.message}; send the request again`);
}
