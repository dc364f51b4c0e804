// The levels `key=value`, for the tags that name neither a cluster nor a host.
import { createHash } from 'node:crypto';
import type { Limits } from '../base/limits.js';
import { exceedsBytes } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';

const HASH_DIGITS = 8;
const ELLIPSIS = '…';

export interface NamedLevel {
  readonly name: string;
  readonly tags: Tags;
}

export interface TagLevel extends NamedLevel {
  readonly key: string;
}

/** In the order of their keys. */
export function tagLevelsOf(tags: ReadonlyMap<string, string>, limits: Limits): TagLevel[] {
  const levels: TagLevel[] = [];
  for (const [key, sent] of tags) {
    const isTooLong = exceedsBytes(`${key}=${sent}`, limits.segment);
    const value = isTooLong ? shorten(sent, limits.segment - Buffer.byteLength(`${key}=`)) : sent;
    levels.push({ key, name: `${key}=${value}`, tags: { [key]: value } });
  }
  return levels.length > 1 ? levels.sort((a, b) => (a.key < b.key ? -1 : 1)) : levels;
}

/**
 * Container images describe themselves in labels of several hundred bytes. The hash keeps values
 * with the same start apart. If there is no room even for that, the path is refused as too long.
 */
function shorten(value: string, maxBytes: number): string {
  const hash = createHash('sha256').update(value).digest('hex').slice(0, HASH_DIGITS);
  const start = new Uint8Array(Math.max(0, maxBytes - Buffer.byteLength(ELLIPSIS) - HASH_DIGITS));
  if (start.length === 0) return value;
  const { written } = new TextEncoder().encodeInto(value, start);
  return `${Buffer.from(start.subarray(0, written)).toString()}${ELLIPSIS}${hash}`;
}
