// Graphite's `/tags` routes, from which Grafana's editor and variables complete tags.
import { quote } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import { sortNatural } from '../../paths/natural-order.js';
import { normalizeName } from '../../paths/path.js';
import { formatArgument } from '../../query/glob-paths.js';
import type { ListOptions, Querier } from '../../query/querier.js';
import { NAME_KEY, type TagMatcher } from '../../query/selectors.js';
import {
  checkExpressionCount,
  checkSelective,
  keyOfTag,
  parseTagExpression,
} from '../../query/tag-expressions.js';
import { toCondition } from '../../query/tag-filters.js';
import { compileRegex } from '../../system/regex.js';
import { HttpError } from '../errors.js';
import type { Form } from './form.js';

/** As graphite-web's `TAGDB_AUTOCOMPLETE_LIMIT`. */
const DEFAULT_COMPLETIONS = 100;

export interface TagDetails {
  readonly tag: string;
  readonly values: readonly { readonly value: string; readonly count: number }[];
}

/** Answers one request. */
export class TagRequest {
  /** Whether the answer was cut at `limits.listed-series`, which the client has not asked for. */
  isCut = false;

  constructor(
    private readonly querier: Querier,
    private readonly form: Form,
  ) {}

  /** The tags that the expressions do not name yet. */
  *completeTags(): Work<string[]> {
    const matchers = yield* this.readExpressions();
    const used = new Set(matchers.map(({ key }) => (key === NAME_KEY ? 'name' : key)));
    const prefix = this.readText('tagPrefix');
    const keys = yield* this.listKeys(matchers);
    const wanted = keys.filter((key) => key.startsWith(prefix) && !used.has(key));
    return this.cut(wanted, this.readLimit(DEFAULT_COMPLETIONS));
  }

  *completeValues(): Work<string[]> {
    const tag = this.form.one('tag');
    if (tag === undefined) throw new HttpError(400, 'tag is missing; give one, as in tag=host');
    const limit = this.readLimit(DEFAULT_COMPLETIONS);
    const options = { prefix: this.readText('valuePrefix'), limit: this.toFetch(limit) };
    return this.cut(
      yield* this.listValues(keyOfTag(tag), yield* this.readExpressions(), options),
      limit,
    );
  }

  *findSeries(): Work<string[]> {
    const { querier } = this;
    const matchers = yield* this.readExpressions();
    checkSelective(matchers, { limits: querier.limits, compileRegex });
    const paths: string[] = [];
    for (const { segments } of yield* querier.findNodes({ matchers })) {
      paths.push(formatArgument(segments));
      yield;
    }
    return paths;
  }

  *listTags(): Work<{ tag: string }[]> {
    const { test } = toCondition(this.filterOn('tag'), {
      limits: this.querier.limits,
      compileRegex,
    });
    const tags: { tag: string }[] = [];
    for (const tag of yield* this.listKeys([])) {
      if (test(tag)) tags.push({ tag });
      yield;
    }
    return this.cut(tags, this.readLimit(Infinity));
  }

  /** Returns null for a tag that no series has, as Graphite does. */
  *describeTag(tag: string): Work<TagDetails | null> {
    const { querier } = this;
    const key = keyOfTag(tag);
    if ((yield* this.listValues(key, [], { limit: 1 })).length === 0) return null;
    const limit = this.readLimit(Infinity);
    const matchers = this.form.one('filter') === undefined ? [] : [this.filterOn(key)];
    const found = yield* this.listValues(key, matchers, { limit: this.toFetch(limit) });
    const listed = this.cut(found, limit);
    const counts = yield* querier.countSeries(key === NAME_KEY ? 'name' : key, listed);
    // A path is no stored tag, and names one series.
    const values = listed.map((value, index) => ({ value, count: Math.max(1, counts[index]!) }));
    return { tag, values };
  }

  /** Every series has a `name`, and one that has a host also has a `type`. */
  private *listKeys(matchers: readonly TagMatcher[]): Work<string[]> {
    const keys = yield* this.querier.listTagKeys(matchers);
    if (keys.length === 0) return [];
    const implied = keys.includes('host') ? ['name', 'type'] : ['name'];
    return yield* sortNatural([...new Set([...keys, ...implied])]);
  }

  /** For `name`, the values of a sender's own tag come first, and then the paths. */
  private *listValues(
    key: string,
    matchers: readonly TagMatcher[],
    options: ListOptions,
  ): Work<string[]> {
    const own = key === NAME_KEY ? yield* this.listValues('name', matchers, options) : [];
    return [
      ...new Set([...own, ...(yield* this.querier.listTagValues(key, [], matchers, options))]),
    ];
  }

  private *readExpressions(): Work<TagMatcher[]> {
    const { limits } = this.querier;
    const expressions = this.form.all('expr');
    checkExpressionCount(expressions.length, limits);
    const matchers: TagMatcher[] = [];
    for (const expression of expressions) {
      matchers.push(parseTagExpression(expression, { limits, compileRegex }));
      yield;
    }
    return matchers;
  }

  private filterOn(key: string): TagMatcher {
    return { key, operator: '=~', value: this.readText('filter'), matchesStart: true };
  }

  private readText(name: string): string {
    return normalizeName(this.form.one(name) ?? '');
  }

  private readLimit(defaultLimit: number): number {
    const text = this.form.one('limit');
    if (text === undefined) return defaultLimit;
    if (/^\d+$/.test(text)) return Number(text) || defaultLimit;
    throw new HttpError(400, `limit is ${quote(text)}; give a whole number`);
  }

  /** One more than the server's own limit tells whether that has cut the list. */
  private toFetch(limit: number): number {
    return Math.min(limit, this.querier.limits['listed-series'] + 1);
  }

  private cut<Item>(items: Item[], limit: number): Item[] {
    const maxItems = this.querier.limits['listed-series'];
    this.isCut = Math.min(items.length, limit) > maxItems;
    return items.slice(0, Math.min(limit, maxItems));
  }
}
