// The parameter `tags` of `/events/get_data`, which has spaces between the tags and also within them.
import { LimitError, type Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { normalizeName } from '../../paths/path.js';
import { matchNames, type NameMatcher } from '../../query/typed-patterns.js';

/** A variable's several values arrive in braces, as in `{a,web 1}`, and are one word. */
const WORD = /(?:\{[^{}]*\}|\S)+/g;

/** The tags that a request asks for. Each word may be a pattern. */
export class WantedTags {
  private constructor(
    readonly words: readonly string[],
    private readonly matchers: readonly NameMatcher[],
    private readonly isUnion: boolean,
  ) {}

  /** With `isUnion`, an event needs any of the tags, and otherwise all of them. */
  static *parse(text: string, isUnion: boolean, limits: Limits): Work<WantedTags> {
    const words: string[] = [];
    const matchers: NameMatcher[] = [];
    for (const [word] of normalizeName(text).matchAll(WORD)) {
      if (words.push(word) > limits.filters) {
        throw LimitError.of(limits, 'filters', 'there are too many tags; list values as in {a,b}');
      }
      matchers.push(yield* matchNames(limits, [word]));
    }
    return new WantedTags(words, matchers, isUnion && words.length > 0);
  }

  areIn(tags: readonly string[]): boolean {
    const { words } = this;
    if (this.isUnion) return words.some((_, at) => this.endsFrom(at, tags).length > 0);
    // The set grows while it is walked, by each place up to which all words are accounted for.
    const reached = new Set([0]);
    for (const at of reached) {
      if (at === words.length) return true;
      for (const end of this.endsFrom(at, tags)) reached.add(end);
    }
    return false;
  }

  /**
   * Where the tags end that start at a word. A variable's single value arrives without braces, so
   * the tag `web 1` is two words.
   */
  private endsFrom(at: number, tags: readonly string[]): number[] {
    const ends = tags.some(this.matchers[at]!) ? [at + 1] : [];
    for (const tag of tags) {
      if (!tag.startsWith(this.words[at]!) || !/\s/.test(tag)) continue;
      const parts = tag.split(/\s+/, this.words.length + 1);
      if (parts.every((part, index) => part === this.words[at + index]))
        ends.push(at + parts.length);
    }
    return ends;
  }
}
