import type { Address, Sample } from '../../ingest/appender.js';
import { partitionOf } from '../partitions.js';
import type { LevelName, MetricName } from '../log/sample-block.js';

/** A table that has grown to this size starts again. A name that is then known twice costs only bytes. */
const MAX_KNOWN = 65_536;

/** Something that a block lists once. `block` says which block has it last, and `index` where. */
export interface Listed {
  block: number;
  index: number;
}

export interface Name extends Listed {
  readonly id: number;
  /** In JSON. */
  readonly text: string;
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
  private readonly levelNames = new Map<string, Name>();
  private readonly metrics = new Map<string, Name>();
  private readonly levels = new Map<string, RouteLevel>();
  private lastId = 0;

  constructor(readonly depth: number) {
    const partition = partitionOf([], depth);
    this.root = { id: 0, parent: undefined, name: undefined, partition, block: 0, index: 0 };
  }

  of({ path, tags, unit, declaration, atHost }: Address, { isInteger, modifier }: Sample): Route {
    let level = this.root;
    for (let at = 0; at < path.length - 1; at++) {
      const name = this.intern(this.levelNames, { name: path[at]!, tags: tags?.[at] ?? {} });
      level = this.childOf(level, name, at < this.depth ? path.slice(0, at + 1) : undefined);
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
    return { level, metric: this.intern(this.metrics, metric) };
  }

  /** `levels` are given down to the depth that decides the partition. */
  private childOf(parent: RouteLevel, name: Name, levels: string[] | undefined): RouteLevel {
    const key = `${parent.id} ${name.id}`;
    const known = this.levels.get(key);
    if (known) return known;
    const partition = levels ? partitionOf(levels, this.depth) : parent.partition;
    const level = { id: ++this.lastId, parent, name, partition, block: 0, index: 0 };
    return remember(this.levels, key, level);
  }

  private intern(table: Map<string, Name>, value: LevelName | MetricName): Name {
    const text = JSON.stringify(value);
    return (
      table.get(text) ?? remember(table, text, { id: ++this.lastId, text, block: 0, index: 0 })
    );
  }
}

function remember<T>(table: Map<string, T>, key: string, value: T): T {
  if (table.size >= MAX_KNOWN) table.clear();
  table.set(key, value);
  return value;
}
