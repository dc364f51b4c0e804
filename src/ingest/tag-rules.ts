import type { Limits } from '../base/limits.js';
import { Pattern } from '../paths/pattern.js';

/** What the configuration says about the tags that senders give. */
export class TagRules {
  constructor(
    /** From `drop-tags`. */
    private readonly dropped: readonly Pattern[] = [],
    /** From each metric's `split-by`. */
    private readonly splitBy: ReadonlyMap<string, readonly string[]> = new Map(),
  ) {}

  /** Leaves out the tags of `drop-tags`, as if they had not been sent. */
  withoutDropped(tags: ReadonlyMap<string, string>): ReadonlyMap<string, string> {
    const { dropped } = this;
    if (dropped.length === 0) return tags;
    return without(tags, (key) => dropped.some((pattern) => pattern.covers([key])));
  }

  /** Whether the tag adds a level for a declared metric, which otherwise ignores it. */
  splits(metric: string, key: string): boolean {
    return this.splitBy.get(metric)?.includes(key) ?? false;
  }
}

/** A key is one segment, so its dots are no separators, as in `com.docker.*`. */
export function parseKeyPattern(text: string, limits: Limits): Pattern {
  return Pattern.parseComplete(text.replace(/\\?\./g, '\\.'), limits);
}

export function without(
  tags: ReadonlyMap<string, string>,
  isLeftOut: (key: string) => boolean,
): Map<string, string> {
  const kept = new Map<string, string>();
  for (const [key, value] of tags) if (!isLeftOut(key)) kept.set(key, value);
  return kept;
}
