import { isDeepStrictEqual } from 'node:util';
import { formatPath } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import type { Logger } from '../system/log.js';
import type { Address } from './appender.js';

/** The samples of one round of a collector lie at most this far apart. */
const SAME_ROUND_SEC = 1;

interface Seen {
  readonly path: string;
  readonly otherTags: Tags;
  readonly timeSec: number;
}

/**
 * Warns once for each declared metric whose samples overwrite each other, because only tags that it
 * ignores tell them apart. A collector sends those one after the other, so the last one is enough.
 */
export class CollisionWarner {
  private readonly lastByMetric = new Map<string, Seen | 'warned'>();

  constructor(private readonly log: Logger) {}

  check(address: Address, otherTags: Tags, timeSec: number): void {
    const metric = address.path.at(-1)!;
    const last = this.lastByMetric.get(metric);
    if (last === 'warned') return;
    const path = formatPath(address.path);
    const collides =
      last?.path === path &&
      Math.abs(last.timeSec - timeSec) <= SAME_ROUND_SEC &&
      !isDeepStrictEqual(last.otherTags, otherTags);
    this.lastByMetric.set(metric, collides ? 'warned' : { path, otherTags, timeSec });
    if (!collides) return;
    const tags = Object.keys({ ...last.otherTags, ...otherTags }).filter(
      (key) => last.otherTags[key] !== otherTags[key],
    );
    this.log.warn(
      { metric, path, tags },
      'samples overwrite each other, as their metric ignores the tags that tell them apart; ' +
        'list those under its "split-by"',
    );
  }
}
