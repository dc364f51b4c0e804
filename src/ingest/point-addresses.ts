import { quote } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';
import { exceedsBytes, normalizeName, parsePath } from '../paths/path.js';
import type { Tags } from '../paths/tags.js';
import type { Address, Appender } from './appender.js';
import { tagLevelsOf, type NamedLevel, type TagLevel } from './tag-levels.js';
import { without } from './tag-rules.js';

const NO_TAGS: ReadonlyMap<string, string> = new Map();

/** The settings that decide a line's path, together with the line itself. */
export type Naming = Pick<Appender, 'catalog' | 'limits'> & Partial<Pick<Appender, 'tagRules'>>;

interface Named {
  readonly measurement: string;
  readonly tags: ReadonlyMap<string, string>;
}

interface EventAddress {
  readonly path: string[];
  readonly levelTags: Tags;
  readonly name: string;
  /** Each as `key=value`. */
  readonly otherTags: string[];
}

/** Refuses too many tags, or a unit that is too long, before each field of the line copies them. */
export function checkTags(tags: Named['tags'], limits: Limits): Refusal | undefined {
  if (tags.size > limits.tags) {
    return Refusal.overLimit(limits, 'tags', `the line has ${tags.size} tags`);
  }
  const unit = tags.get('unit');
  if (unit === undefined || !exceedsBytes(unit, limits.unit)) return undefined;
  return Refusal.overLimit(limits, 'unit', `the unit ${quote(unit)} is too long`);
}

/**
 * Where a point's fields belong:
 * `cluster . host . <type><type-id> . <stype><stype-id> . <other tags> . metric`.
 */
export class PointAddresses {
  private readonly levels: NamedLevel[] = [];
  private readonly tags: ReadonlyMap<string, string>;
  /** The keys of the tags that a rule has taken. */
  private readonly taken: string[] = [];
  private readonly rest: ReadonlyMap<string, string>;
  private readonly otherLevels: TagLevel[];
  private readonly metric: string;
  private readonly unit: string | undefined;
  /** For a line with `type=node`: the levels down to its host. */
  private readonly nodeLevels: NamedLevel[] | undefined;

  constructor(
    point: Named,
    requestCluster: string | undefined,
    private readonly naming: Naming,
  ) {
    const { tags } = point;
    this.tags = naming.tagRules?.withoutDropped(tags) ?? tags;
    this.unit = this.take('unit');
    this.metric = this.addTop(point.measurement, requestCluster && normalizeName(requestCluster));
    this.nodeLevels = this.tags.get('type') === 'node' ? [...this.levels] : undefined;
    this.addTyped('type', 'type-id');
    this.addTyped('stype', 'stype-id');
    this.rest = this.hasRest ? without(this.tags, (key) => this.taken.includes(key)) : NO_TAGS;
    this.otherLevels = this.hasRest ? tagLevelsOf(this.rest, naming.limits) : [];
  }

  /** Whether there are tags that no rule has taken. */
  private get hasRest(): boolean {
    return this.taken.length < this.tags.size;
  }

  of(field: string): Address {
    const { catalog, limits, tagRules } = this.naming;
    const metric = field === 'value' ? this.metric : `${this.metric}_${field}`;
    const { otherLevels, nodeLevels } = this;
    const isDeclared = catalog.declarations.has(metric);
    const others = isDeclared
      ? otherLevels.filter(({ key }) => tagRules?.splits(metric, key))
      : otherLevels;
    // A path over `limits.depth` is refused anyway. Cutting it short keeps each field of the line
    // from copying thousands of levels first.
    const levels = this.levels.slice(0, limits.depth);
    if (others.length > 0) levels.push(...others.slice(0, limits.depth));
    const isNodePart = isDeclared && nodeLevels !== undefined && levels.length > nodeLevels.length;
    const { path, tags, unit } = this.addressAt(levels, metric);
    return {
      path,
      tags,
      unit,
      otherTags: others.length < otherLevels.length ? Object.fromEntries(this.rest) : undefined,
      atHost: isNodePart ? this.addressAt(nodeLevels, metric) : undefined,
    };
  }

  /** An event lies where a declared metric would, and the other tags stay its own. */
  ofEvent(): EventAddress {
    const { levels, metric, otherLevels } = this;
    return {
      path: levels.map((level) => level.name),
      levelTags: Object.fromEntries(levels.flatMap((level) => Object.entries(level.tags))),
      name: metric,
      otherTags: otherLevels.map((level) => level.name),
    };
  }

  private addressAt(levels: readonly NamedLevel[], metric: string): Address {
    const path = levels.map((level) => level.name);
    path.push(metric);
    return { path, tags: levels.map((level) => level.tags), unit: this.unit };
  }

  /** Adds the cluster and the host, or else the levels of a plain name. Returns the metric. */
  private addTop(measurement: string, requestCluster: string | undefined): string {
    const cluster = this.take('cluster') ?? requestCluster;
    const host = this.take('hostname') ?? this.tags.get('host');
    if (this.tags.get('host') === host) this.take('host');
    if (cluster === undefined && host === undefined) {
      const path = parsePath(measurement);
      // Home Assistant's measurement is a unit such as `fl. oz.`, and its tags say what is measured.
      if (path.includes('') && this.hasRest) return measurement;
      for (const name of path.slice(0, -1)) this.levels.push({ name, tags: {} });
      return path.at(-1)!;
    }
    this.levels.push({ name: cluster ?? 'default', tags: { cluster: cluster ?? 'default' } });
    if (host !== undefined) this.levels.push({ name: host, tags: { host } });
    return measurement;
  }

  private addTyped(key: 'type' | 'stype', idKey: `${typeof key}-id`): void {
    const type = this.take(key);
    if (type === undefined) return;
    const id = this.take(idKey);
    if (key === 'type' && type === 'node') return;
    const tags: Record<string, string> = key === 'type' ? { type } : { stype: type };
    if (id !== undefined) tags[idKey] = id;
    this.levels.push({ name: type + (id ?? ''), tags });
  }

  private take(key: string): string | undefined {
    const value = this.tags.get(key);
    if (value !== undefined) this.taken.push(key);
    return value;
  }
}
