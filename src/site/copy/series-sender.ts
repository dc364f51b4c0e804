import { floorTo } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { ImageWriter } from '../../persistence/snapshots/series-image.js';
import { CHUNK_SAMPLES } from '../../store/disk/sealer.js';
import type { SummaryRun } from '../../store/disk/tier.js';
import { pathOf } from '../../store/edits/rename.js';
import { newestSampleMs } from '../../store/sample-reading.js';
import type { Series } from '../../store/series.js';
import type { Address } from '../../store/store.js';
import { Unreachable } from '../peers.js';
import { bytesOf, type Piece } from './pieces.js';

/** The log is held while so much is read, so it is little enough for a few milliseconds. */
const BATCH_BYTES = 512 * 1024;
const ALL_MS = { fromMs: -Infinity, toMs: Infinity };

/** A series whose samples on disk are being sent. */
interface Sending {
  readonly series: Series;
  readonly address: string;
  fromMs: number;
  /** The receiver seals later samples itself. */
  readonly toMs: number;
  readonly summarizedToMs: number;
}

/** Turns series into pieces, a batch at a time. The store may change between two batches. */
export class SeriesSender {
  private readonly images = new ImageWriter();
  private sending: Sending | undefined = undefined;

  constructor(
    /** Returns the next series to send, or nothing at the end. */
    private readonly next: () => Work<Series | undefined>,
    /** Where a series goes. By default, where it is. */
    private readonly addressOf: (series: Series) => Address = ownAddress,
  ) {}

  *nextBatch(): Work<{ pieces: Piece[]; isDone: boolean }> {
    const pieces: Piece[] = [];
    let bytes = 0;
    const add = (piece: Piece): boolean => {
      pieces.push(piece);
      return (bytes += bytesOf(piece)) < BATCH_BYTES;
    };
    while (bytes < BATCH_BYTES) {
      if (this.sending) {
        yield* this.addSamples(this.sending, add);
        continue;
      }
      const series = yield* this.next();
      if (series === undefined) return { pieces, isDone: true };
      const summaries = yield* readSummaries(series);
      if (!series.isDropped) add(this.begin(series, summaries));
      yield;
    }
    return { pieces, isDone: false };
  }

  private begin(series: Series, summaries: SummaryRun[]): Piece {
    const { extent, writeCount } = series;
    const { path, tags, unit } = this.addressOf(series);
    if (extent) {
      const { oldestMs: fromMs, sealedMs, summarizedToMs } = extent;
      const address = JSON.stringify({ path });
      this.sending = { series, address, fromMs, toMs: sealedMs + 1, summarizedToMs };
    }
    return {
      kind: 'series',
      address: JSON.stringify({ path, tags, unit }),
      image: Uint8Array.from(this.images.write(series)),
      writeCount,
      endMs: endMsOf(series),
      extent: extent && Float64Array.from(extent.toNumbers()),
      summaries,
    };
  }

  private *addSamples(sending: Sending, add: (piece: Piece) => boolean): Work {
    const { series, address, fromMs, toMs } = sending;
    let isDone = series.isDropped || fromMs >= toMs;
    isDone ||= yield* series.extent!.tier.scanSamples(series, { fromMs, toMs }, (run) => {
      let hasRoom = true;
      for (let at = 0; at < run.values.length; at += CHUNK_SAMPLES) {
        const timesMs = run.timesMs.slice(at, at + CHUNK_SAMPLES);
        const values = run.values.slice(at, at + CHUNK_SAMPLES);
        hasRoom = add({ kind: 'samples', address, timesMs, values });
      }
      sending.fromMs = run.timesMs.at(-1)! + 1;
      return hasRoom;
    });
    if (series.extent!.summarizedToMs > sending.summarizedToMs) {
      throw new Unreachable('samples have become summaries while they were being copied');
    }
    if (isDone) this.sending = undefined;
  }
}

function endMsOf(series: Series): number {
  const { scheme, newestSec } = series;
  return scheme.isRaw
    ? newestSampleMs(series) + 1
    : (floorTo(newestSec, scheme.stepSec) + scheme.stepSec) * 1000;
}

function ownAddress(series: Series): Address {
  const tags = series.level.lineage.map(({ ownTags }) => ownTags);
  return { path: pathOf(series), tags, unit: series.unit };
}

/** A merge of blocks during the scan could hide some, or show them twice. */
function* readSummaries(series: Series): Work<SummaryRun[]> {
  const { extent } = series;
  if (extent === undefined || extent.summarizedToMs === -Infinity) return [];
  for (;;) {
    const { generation } = extent.tier;
    const runs: SummaryRun[] = [];
    yield* extent.tier.scanSummaries(series, ALL_MS, (run) => {
      if (run.timesMs.length > 0) runs.push(structuredClone(run));
    });
    if (generation === extent.tier.generation) return runs;
  }
}
