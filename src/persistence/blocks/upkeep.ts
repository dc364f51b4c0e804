// All that writes to `blocks/` while a data folder is open.
import { formatDuration } from '../../base/time.js';
import type { Work } from '../../base/work.js';
import { samplesPerSec } from '../../store/disk/rate.js';
import { BlockWriter } from './block-writer.js';
import { Compactor } from './compactor.js';
import { Flusher, type TierParts } from './flusher.js';

/** Until there are enough samples to measure it. Values with all digits of a double take about 7. */
const USUAL_SAMPLE_BYTES = 3;
const ENOUGH_SAMPLES = 100_000;
const SERIES_PER_PAUSE = 64;
/** About this share of the limit is in use while old data gives way. */
const USABLE_SHARE = 3 / 4;

export class TierUpkeep {
  readonly flusher: Flusher;
  readonly compactor: Compactor;

  constructor(private readonly parts: TierParts) {
    this.flusher = new Flusher(parts);
    this.compactor = new Compactor(parts, this.flusher);
  }

  /** The folder must be ready for writing. */
  *start(): Work {
    yield* this.parts.tier.set.tidy();
    this.flusher.start();
    yield this.compactor.pause();
  }

  /** To be called once the series have today's settings. */
  *begin(): Work {
    this.compactor.resume();
    yield* this.report();
  }

  /** Starts what is due. The promise says when all of it is over, and never rejects. */
  async run(): Promise<void> {
    await Promise.all([this.flusher.run(), this.compactor.run()]);
  }

  /** Writes the head, and does every merge that is worth it. */
  *settle(): Work {
    yield* this.flusher.flush();
    yield this.compactor.run();
    yield this.compactor.run();
  }

  /** Says what is gone, if any block is. */
  findLoss(): string | undefined {
    const [block] = this.parts.tier.set.findDeleted();
    return block && `${block.file.path} was deleted`;
  }

  /** Writes deleted blocks again, from the handles that are still open. */
  *restore(): Work {
    const { set } = this.parts.tier;
    yield this.compactor.pause();
    try {
      for (const block of set.findDeleted()) {
        yield* set.replace(
          [block],
          yield* new BlockWriter(set, block.name, Infinity).copy(block.file),
        );
      }
    } finally {
      this.compactor.resume();
    }
  }

  /** Logs how long `limits.disk` will last at the rate at which the series are written. */
  private *report(): Work {
    const { store, tier, log } = this.parts;
    if (store.catalog.allSchemes.every(({ diskSec }) => diskSec === 0)) return;
    const { bytes, blocks } = tier.set;
    const sampleCount = blocks.reduce((sum, block) => sum + block.sampleCount, 0);
    const sampleBytes = sampleCount >= ENOUGH_SAMPLES ? bytes / sampleCount : USUAL_SAMPLE_BYTES;
    const nowMs = store.clock();
    let [bytesPerSec, steadyBytes, count] = [0, 0, 0];
    for (const series of store.root.allSeries()) {
      if (++count % SERIES_PER_PAUSE === 0) yield;
      if (series.scheme.diskSec === 0) continue;
      const own = sampleBytes * samplesPerSec(series, nowMs);
      bytesPerSec += own;
      steadyBytes += own * series.scheme.diskSec;
    }
    const { limitBytes } = tier;
    const usableBytes = limitBytes * USABLE_SHARE;
    const fields = { bytes, limitBytes, bytesPerDay: Math.round(bytesPerSec * 86_400) };
    if (bytesPerSec === 0) {
      log.info(
        fields,
        'the disk tier is on; how long limits.disk lasts shows at a start with current series',
      );
      return;
    }
    const lasts = roughly(usableBytes / bytesPerSec);
    if (steadyBytes <= usableBytes) {
      log.info(
        fields,
        `at the present rate, limits.disk lasts for ${lasts} of samples, which covers retention-on-disk`,
      );
    } else {
      log.warn(
        fields,
        `at the present rate, limits.disk lasts for ${lasts} of samples; older ones become hourly summaries`,
      );
    }
  }
}

function roughly(seconds: number): string {
  const unitSec = [365 * 86_400, 86_400, 3600].find((unit) => seconds >= 2 * unit) ?? 60;
  return formatDuration(Math.max(Math.round(seconds / unitSec), 1) * unitSec);
}
