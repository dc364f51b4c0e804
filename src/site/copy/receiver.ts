import { randomUUID } from 'node:crypto';
import { waitFor, type Work } from '../../base/work.js';
import type { MetadataLog } from '../../persistence/durability.js';
import type { Store } from '../../store/store.js';
import type { Place } from '../log/place.js';
import { SHARED, type Partitions } from '../partitions.js';
import { Unreachable, type Peers, type Share } from '../peers.js';
import { Holding, type Holdings } from '../placement/holdings.js';
import { STATUS } from '../status.js';
import { COPY_SERIES, COPY_SHARED, type SeriesCopy, type SharedCopy } from './donor.js';
import type { SeriesInstaller } from './series-installer.js';
import type { SharedState } from './shared-state.js';
import { seriesOfPartitions } from './walk.js';

/** How long this instance may take to store the log up to where a batch was read. */
const CATCH_UP_MS = 30_000;

export interface ReceiverParts {
  readonly peers: Peers;
  readonly store: Store;
  readonly metadata: MetadataLog;
  readonly place: Place;
  readonly holdings: Holdings;
  readonly installer: SeriesInstaller;
  readonly sharedState: SharedState;
}

/**
 * Copies partitions while both instances go on storing the log. A batch is read at one position of the
 * log, and put in place when this instance is at exactly that position. From then on, its series follow
 * the log here. So each entry reaches a series once: within the copy, or after it.
 */
export class Receiver {
  copiedSeriesCount = 0;

  constructor(private readonly parts: ReceiverParts) {}

  *copyShared(donor: string): Work {
    const { peers, holdings, sharedState } = this.parts;
    const ask = (share: Share): Work<SharedCopy> => peers.call(donor, COPY_SHARED, share);
    yield* this.inStep(donor, [SHARED], holdings.spoiltCount, ask, function* ({ notes }) {
      yield* sharedState.replace(notes);
      holdings.set([SHARED], Holding.WHOLE);
    });
  }

  /** If it throws, what it has copied is left to `dropSeries`. */
  *copy(donor: string, partitions: Partitions): Work {
    const { peers, place, holdings, installer, metadata } = this.parts;
    const [id, { spoiltCount }] = [randomUUID(), holdings];
    // What is left here is out of date, but better than nothing until a donor answers.
    const { isFollowing, position } = yield* peers.call(donor, STATUS, null);
    // Each try would hold the log here for as long as the donor waits to catch up.
    if (!isFollowing && position < place.position) {
      throw new Unreachable(`${donor} is behind the log, and is not reading it`);
    }
    yield* this.dropSeries((partition) => partitions.includes(partition));
    holdings.set(partitions, Holding.COPYING);
    const count = (): number => this.copiedSeriesCount++;
    try {
      for (let batch = 0; !holdings.has(partitions[0]!); batch++) {
        const ask = (share: Share): Work<SeriesCopy> =>
          peers.call(donor, COPY_SERIES, { share, id, batch });
        yield* this.inStep(donor, partitions, spoiltCount, ask, function* ({ pieces, isDone }) {
          for (const piece of pieces) {
            yield* installer.install(piece);
            if (piece.kind === 'series') count();
          }
          if (!isDone) return;
          yield* installer.flush();
          if (holdings.spoiltCount === spoiltCount) holdings.set(partitions, Holding.WHOLE);
        });
        // The WAL keeps its frames in memory until they are synced.
        yield metadata.sync();
      }
    } catch (error) {
      holdings.set(
        partitions.filter((partition) => !holdings.has(partition)),
        Holding.NONE,
      );
      throw error;
    }
  }

  /** Returns how many series were dropped. */
  *dropSeries(isUnwanted: (partition: number) => boolean): Work<number> {
    const { store, peers } = this.parts;
    let count = 0;
    for (const series of seriesOfPartitions(store.root, peers.depth, isUnwanted)) {
      if (series && !series.isDropped) {
        store.drop(series);
        count++;
      }
      yield;
    }
    return count;
  }

  private *inStep<Answer extends { readonly position: number }>(
    donor: string,
    partitions: Partitions,
    spoiltCount: number,
    ask: (share: Share) => Work<Answer>,
    install: (answer: Answer) => Work,
  ): Work {
    const { place, holdings } = this.parts;
    const hold = place.hold();
    try {
      const answer = yield* ask({ instance: donor, partitions, position: hold.position });
      hold.moveTo(answer.position);
      yield* waitFor(place.reach(answer.position, CATCH_UP_MS));
      if (place.position !== answer.position || holdings.spoiltCount !== spoiltCount) {
        throw new Unreachable('the copy has got out of step with the log');
      }
      yield* install(answer);
    } finally {
      hold.release();
    }
  }
}
