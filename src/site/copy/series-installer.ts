import { z } from 'zod';
import type { Work } from '../../base/work.js';
import { DefinitionReader } from '../../persistence/format/records.js';
import { readImage } from '../../persistence/snapshots/series-image.js';
import type { Series } from '../../store/series.js';
import type { Address, Store } from '../../store/store.js';
import { atomically } from '../../store/edits/stored.js';
import { parseJson, tagsShape } from '../log/sample-block.js';
import { BadMessage } from '../wire.js';
import type { Piece } from './pieces.js';

const addressShape = z.object({
  path: z.array(z.string()).min(1),
  tags: z.array(tagsShape).optional(),
  unit: z.string().optional(),
});

/** Throws `BadMessage`. */
export function addressIn({ address }: Piece): Address {
  return parseJson(address, addressShape);
}

/** Puts pieces into the store. Each replaces what was there, so one that comes twice does no harm. */
export class SeriesInstaller {
  private readonly definitions: DefinitionReader;

  constructor(
    private readonly store: Store,
    /** Samples from disk skip the WAL, so they are safe only once this has put them into a block. */
    readonly flush: () => Work,
  ) {
    this.definitions = new DefinitionReader(store);
  }

  /** Throws `BadMessage`, or `ERR_LIMIT` if there is no memory for the series. */
  *install(piece: Piece, address = addressIn(piece)): Work {
    const { store } = this;
    yield store.sealer?.tier.backlog;
    const known = store.find(address.path);
    if (piece.kind === 'samples') {
      if (!isRun(piece.timesMs, piece.values)) throw new BadMessage('its samples are out of order');
      known?.extent?.tier.addSamples(known, piece);
      known?.extent?.revise(piece.timesMs[0]!);
      return;
    }
    const content = this.read(piece.image);
    atomically(store, () => {
      if (known) store.drop(known);
      const series = store.adopt(address, content);
      if (!store.catalog.allSchemes.includes(series.scheme))
        store.catalog.retired.add(series.scheme);
      this.restoreExtent(series, piece);
    });
  }

  private read(image: Uint8Array): Series {
    const bytes = Buffer.from(image.buffer, image.byteOffset, image.length);
    try {
      const content = readImage(bytes, this.definitions);
      if (content) return content;
    } catch {
      // Its checksum is right, but its records are not. An entry with it must not stop the log.
    }
    throw new BadMessage("a series' image is damaged");
  }

  private restoreExtent(series: Series, piece: Extract<Piece, { kind: 'series' }>): void {
    const { sealer } = this.store;
    if (sealer === undefined || piece.extent === undefined) return;
    sealer.restore(series, [...piece.extent]);
    sealer.change(series, (extent) => {
      // What the sender has deleted is not sent.
      extent.tombstones = [];
      for (const run of piece.summaries) extent.tier.addSummaries(series, run);
      // Summaries stand for the samples of their own epoch, and must not hide those that follow.
      extent.epoch++;
    });
  }
}

function isRun(timesMs: Float64Array, values: Float64Array): boolean {
  const isRising = timesMs.every((timeMs, at) => timeMs > (timesMs[at - 1] ?? -Infinity));
  return isRising && values.length > 0 && values.length === timesMs.length;
}
