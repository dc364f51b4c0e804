import { z } from 'zod';
import type { Work } from '../../base/work.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import type { Place } from '../log/place.js';
import type { Partitions } from '../partitions.js';
import { shareShape, type Method, type Peers, type Share } from '../peers.js';
import { pieceShape, type Piece } from './pieces.js';
import { SeriesSender } from './series-sender.js';
import type { SharedState } from './shared-state.js';
import { Transfers } from './transfers.js';
import { seriesOfPartitions } from './walk.js';

export interface CopyRequest {
  readonly share: Share;
  readonly id: string;
  readonly batch: number;
}

export interface SeriesCopy {
  readonly position: number;
  readonly pieces: Piece[];
  readonly isDone: boolean;
}

export interface SharedCopy {
  readonly position: number;
  readonly notes: [key: string, text: string][];
}

/** Each answer is true of the store at its `position` in the log, which is not before the share's. */
export const COPY_SERIES: Method<CopyRequest, SeriesCopy> = {
  name: 'copy-series',
  request: z.object({ share: shareShape, id: z.string(), batch: z.int() }),
  answer: z.object({ position: z.int(), pieces: z.array(pieceShape), isDone: z.boolean() }),
};

export const COPY_SHARED: Method<Share, SharedCopy> = {
  name: 'copy-shared',
  request: shareShape,
  answer: z.object({ position: z.int(), notes: z.array(z.tuple([z.string(), z.string()])) }),
};

export interface DonorParts {
  readonly peers: Peers;
  readonly store: Store;
  readonly place: Place;
  readonly sharedState: SharedState;
}

/** Lets other instances copy what this one holds, while it goes on storing the log between batches. */
export function serveCopies({ peers, store, place, sharedState }: DonorParts): void {
  const transfers = new Transfers();

  function atOnePosition<T>(share: Share, read: () => Work<T>): Work<T & { position: number }> {
    return peers.whileHolding(share, () =>
      place.betweenEntries(function* () {
        return { ...(yield* read()), position: place.position };
      }),
    );
  }

  peers.serve(COPY_SHARED, (share) =>
    atOnePosition(share, function* () {
      return { notes: yield* sharedState.read() };
    }),
  );
  peers.serve(COPY_SERIES, ({ share, id, batch }) =>
    atOnePosition(share, function* () {
      const start = (): SeriesSender =>
        new SeriesSender(unsentSeries(store, place, peers.depth, share.partitions));
      const answer = yield* transfers.resume(id, batch, start).nextBatch();
      if (answer.isDone) transfers.end(id);
      return answer;
    }),
  );
}

/**
 * Series are made between two batches, also where the walk has been. So the end comes only with a walk
 * during which the log has not moved.
 */
function unsentSeries(
  { root }: Store,
  place: Place,
  depth: number,
  partitions: Partitions,
): () => Work<Series | undefined> {
  const [sent, wanted] = [new WeakSet<Series>(), new Set(partitions)];
  let walk: ReturnType<typeof seriesOfPartitions> | undefined;
  let startPosition = NaN;
  return function* () {
    for (;;) {
      const step = walk?.next();
      if (step?.value && !step.value.isDropped && !sent.has(step.value)) {
        sent.add(step.value);
        return step.value;
      }
      if (step === undefined || step.done) {
        if (startPosition === place.position) return undefined;
        startPosition = place.position;
        walk = seriesOfPartitions(root, depth, (partition) => wanted.has(partition));
      }
      yield;
    }
  };
}
