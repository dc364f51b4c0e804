import { warn } from '../../base/warnings.js';
import type { Series } from '../../store/series.js';
import type { Reporter } from '../reporter.js';
import type { Stretch } from './chunk.js';

/** Past this many places, damage is still counted, but may be counted again at each read. */
const MAX_REMEMBERED = 10_000;

/** Counts and logs each damaged place once. */
export class DamageLog {
  chunkCount = 0;
  indexCount = 0;
  missingCount = 0;
  private readonly known = new Set<string>();

  constructor(private readonly log: Reporter) {}

  chunk(file: string, at: number): void {
    const place = `${at} ${file}`;
    if (this.known.has(place)) return;
    this.chunkCount++;
    if (this.known.size >= MAX_REMEMBERED) return;
    this.known.add(place);
    this.log.error(
      { file, at },
      'a chunk of a block is damaged; its samples are lost, and answers say so',
    );
  }

  /** `lostBytes` lay between the chunks that were found. */
  index(file: string, lostBytes: number): void {
    this.indexCount++;
    if (lostBytes === 0) {
      this.log.warn(
        { file },
        "a block's index is damaged, and has been rebuilt from its chunks; samples are lost only if the file was cut short",
      );
    } else {
      this.chunkCount++;
      this.log.error(
        { file, lostBytes },
        "a block's index has been rebuilt, but some of its chunks are damaged too; their samples are lost",
      );
    }
  }

  missing(first: number, last: number): void {
    this.missingCount++;
    this.log.error(
      { first, last },
      'the blocks with these numbers are missing; their samples are lost unless they are put back',
    );
  }
}

/** Tells whoever is reading a series that a part of it is lost. */
export function warnOfLoss({ level, metric }: Series, { firstMs, lastMs }: Stretch): void {
  const [from, to] = [firstMs, lastMs].map((timeMs) => new Date(timeMs).toJSON());
  warn(
    `${level.pathTo(metric)} lacks samples between ${from!} and ${to!}, as a chunk on disk is damaged`,
  );
}
