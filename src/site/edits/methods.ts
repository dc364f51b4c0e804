// What the instance that takes a deletion or a renaming asks of the holders.
import { z } from 'zod';
import type { Work } from '../../base/work.js';
import type { Batch } from '../../ingest/appender.js';
import { pathOf, seriesAt, tagsFor } from '../../store/edits/rename.js';
import { forEachRun } from '../../store/edits/stored.js';
import type { Series } from '../../store/series.js';
import type { Store } from '../../store/store.js';
import { pieceShape, type Piece } from '../copy/pieces.js';
import { SeriesSender } from '../copy/series-sender.js';
import { Transfers } from '../copy/transfers.js';
import { editShape, pathShape, type Edit } from '../log/entry.js';
import type { Place } from '../log/place.js';
import { narrowed, receiptShape, type Receipt } from '../log/receipts.js';
import { partitionOfSeries } from '../partitions.js';
import { shareShape, type Method, type Peers, type Share } from '../peers.js';
import type { LocalEdits } from './local-edits.js';

type Path = readonly string[];

const paths = z.array(pathShape);

export const TRY_EDIT: Method<{ share: Share; edit: Edit }, Receipt> = {
  name: 'try-edit',
  request: z.object({
    share: shareShape,
    edit: editShape.refine(({ kind }) => kind === 'delete' || kind === 'rename'),
  }),
  answer: receiptShape,
};

/** The series at and beneath a path. */
export const LIST_SERIES: Method<{ share: Share; path: Path }, Path[]> = {
  name: 'list-series',
  request: z.object({ share: shareShape, path: pathShape }),
  answer: paths,
};

/** Those of the paths that are series, each with its number of samples if that is asked for. */
export const FIND_SERIES: Method<
  { share: Share; paths: Path[]; countsSamples: boolean },
  { path: Path; samples: number }[]
> = {
  name: 'find-series',
  request: z.object({ share: shareShape, paths, countsSamples: z.boolean() }),
  answer: z.array(z.object({ path: pathShape, samples: z.number() })),
};

/** The next pieces of some series, addressed to their new paths. */
export const SEND_RENAMED: Method<
  { share: Share; id: string; batch: number; paths: Path[]; from: Path; to: Path },
  { pieces: Piece[]; isDone: boolean }
> = {
  name: 'send-renamed',
  request: z.object({
    share: shareShape,
    id: z.string(),
    batch: z.int(),
    paths,
    from: pathShape,
    to: pathShape,
  }),
  answer: z.object({ pieces: z.array(pieceShape), isDone: z.boolean() }),
};

export interface EditParts {
  readonly peers: Peers;
  readonly store: Store;
  readonly edits: LocalEdits;
  /** Lends the store's batch, for work that changes nothing. */
  readonly withBatch: <T>(read: (batch: Batch) => Work<T>) => Work<T>;
  readonly place: Place;
}

export function serveEdits({ peers, store, edits, withBatch, place }: EditParts): void {
  const transfers = new Transfers();
  const within = ({ partitions }: Share, all: readonly Path[]): Path[] => {
    const wanted = new Set(partitions);
    return all.filter((path) => wanted.has(partitionOfSeries(path, peers.depth)));
  };

  peers.serve(TRY_EDIT, ({ share, edit }) =>
    peers.whileHolding(share, function* () {
      return narrowed(
        yield* withBatch((batch) => edits.apply(batch, edit, true)),
        share.partitions,
      );
    }),
  );

  peers.serve(LIST_SERIES, ({ share, path }) =>
    peers.whileHolding(share, function* () {
      const found: Path[] = [];
      const wanted = new Set(share.partitions);
      for (const series of yield* seriesAt(store, path)) {
        const own = pathOf(series);
        if (wanted.has(partitionOfSeries(own, peers.depth))) found.push(own);
        yield;
      }
      return found;
    }),
  );

  peers.serve(FIND_SERIES, ({ share, paths: asked, countsSamples }) =>
    peers.whileHolding(share, function* () {
      const found = [];
      for (const path of within(share, asked)) {
        const series = store.find(path);
        const range = { fromMs: -Infinity, toMs: Infinity };
        if (series)
          found.push({ path, samples: countsSamples ? yield* forEachRun(series, range) : 0 });
        yield;
      }
      return found;
    }),
  );

  peers.serve(SEND_RENAMED, ({ share, id, batch, paths: asked, from, to }) => {
    function start(): SeriesSender {
      const left = within(share, asked);
      function* next(): Work<Series | undefined> {
        for (let path; (path = left.pop()); yield) {
          const series = store.find(path);
          if (series) return series;
        }
        return undefined;
      }
      return new SeriesSender(next, (series) => ({
        path: [...to, ...pathOf(series).slice(from.length)],
        tags: tagsFor(series, from, to),
        unit: series.unit,
      }));
    }
    return peers.whileHolding(share, () =>
      place.betweenEntries(function* () {
        const answer = yield* transfers.resume(id, batch, start).nextBatch();
        if (answer.isDone) transfers.end(id);
        return answer;
      }),
    );
  });
}
