import { createHash } from 'node:crypto';
import type { Tags } from '../paths/tags.js';

/** Something that happened, such as a deployment. All of its texts are plain. */
export interface TimelineEvent {
  readonly title: string;
  readonly text: string;
  readonly tags: readonly string[];
  readonly startMs: number;
  /** The same as `startMs` for an instant. */
  readonly endMs: number;
  /** The level or series that it happened to. It is empty for one that concerns everything. */
  readonly path: readonly string[];
  /** The tags that the path was named from, if it came from a line of line protocol. */
  readonly levelTags?: Tags;
}

/** The id is a digest of the event, so a sender that repeats a request adds nothing. */
export function idOf(event: TimelineEvent): string {
  const { title, text, tags, startMs, endMs, path } = event;
  const content = JSON.stringify([title, text, tags, startMs, endMs, path]);
  return createHash('sha256').update(content).digest('hex').slice(0, 20);
}

/** A path that came without tags is taken to start with a cluster and a host. */
export function levelTagsOf({ levelTags, path: [cluster, host] }: TimelineEvent): Tags {
  if (levelTags) return levelTags;
  if (cluster === undefined) return {};
  return host === undefined ? { cluster } : { cluster, host };
}
