import type { Address, Sample } from '../../ingest/appender.js';
import { partitionOf } from '../partitions.js';
import type { LevelName, MetricName } from '../log/sample-block.js';

/** A table that has grown to this size starts again. A name that is then known twice costs only bytes. */
const MAX_KNOWN = 65_536;

let lastId = 0;

/** Something that a block lists once. `block` says which block has it last, and `index` where. */
export interface Listed {
  block: number;
  index: number;
}

export interface Name extends Listed {
  readonly id: number;
  /** In JSON. */
  readonly text: string;
  /** The level that has had this name last. A host's series mostly come together. */
  lastLevel: RouteLevel | undefined;
}

export interface RouteLevel extends Listed {
  readonly id: number;
  /** The root has neither. */
  readonly parent: RouteLevel | undefined;
  readonly name: Name | undefined;
  readonly partition: number;
}

/** A series as the instance that takes its samples knows it. It is the site's `SeriesRef`. */
export interface Route {
  readonly level: RouteLevel;
  readonly metric: Name;
}

/** Makes routes. Those that are made at about the same time share their levels and names. */
export class Routes {
  private readonly root: RouteLevel;
  private readonly levelNames = new Names(isSameLevelName);
  private readonly metrics = new Names(isSameMetricName);
  private readonly levels = new Map<string, RouteLevel>();

  constructor(readonly depth: number) {
    const partition = partitionOf([], depth);
    this.root = { id: 0, parent: undefined, name: undefined, partition, block: 0, index: 0 };
  }

  of({ path, tags, unit, declaration, atHost }: Address, { isInteger, modifier }: Sample): Route {
    let level = this.root;
    for (let at = 0; at < path.length - 1; at++) {
      const name = this.levelNames.intern({ name: path[at]!, tags: tags?.[at] ?? {} });
      if (name.lastLevel?.parent !== level) name.lastLevel = this.childOf(level, name, path, at);
      level = name.lastLevel;
    }
    const hostDepth = atHost && atHost.path.length - 1;
    const name = path.at(-1)!;
    const metric = {
      name,
      unit,
      declaration,
      hostDepth,
      isInteger: isInteger || undefined,
      modifier,
    };
    return { level, metric: this.metrics.intern(metric) };
  }

  /** The child is the level that `path` has at this index. */
  private childOf(parent: RouteLevel, name: Name, path: readonly string[], at: number): RouteLevel {
    const key = `${parent.id} ${name.id}`;
    const known = this.levels.get(key);
    if (known) return known;
    const partition = at < this.depth ? partitionOf(path, at + 1) : parent.partition;
    const level = { id: ++lastId, parent, name, partition, block: 0, index: 0 };
    return remember(this.levels, key, level);
  }
}

/** Gives equal names one object. */
class Names<T extends LevelName | MetricName> {
  private readonly byText = new Map<string, Name>();
  /** The fast path: a name nearly always comes with the tags or settings that it had last time. */
  private readonly last = new Map<string, { value: T; name: Name }>();

  constructor(private readonly isSame: (a: T, b: T) => boolean) {}

  intern(value: T): Name {
    const { byText } = this;
    const last = this.last.get(value.name);
    if (last && this.isSame(last.value, value)) return last.name;
    const text = JSON.stringify(value);
    const name =
      byText.get(text) ??
      remember(byText, text, { id: ++lastId, text, lastLevel: undefined, block: 0, index: 0 });
    return remember(this.last, value.name, { value, name }).name;
  }
}

function isSameLevelName({ tags: a }: LevelName, { tags: b }: LevelName): boolean {
  const keys = Object.keys(a);
  return keys.length === Object.keys(b).length && keys.every((key) => a[key] === b[key]);
}

function isSameMetricName(a: MetricName, b: MetricName): boolean {
  return (
    a.unit === b.unit &&
    a.declaration === b.declaration &&
    a.hostDepth === b.hostDepth &&
    a.isInteger === b.isInteger &&
    a.modifier === b.modifier
  );
}

function remember<T>(table: Map<string, T>, key: string, value: T): T {
  if (table.size >= MAX_KNOWN) table.clear();
  table.set(key, value);
  return value;
}
