// Which parts of the tree are open, what they hold, and the rows that this makes.
import type { Entry, Found, Listing, Part, TargetPath } from './answers.js';
import type { Api } from './api.js';
import { formatCount } from './format.js';
import { Latest } from './latest.js';

const FIRST_LIMIT = 100;
const LIMIT_GROWTH = 4;
const ROOT = '';

export interface Row {
  readonly key: string;
  /** `group` holds a level's roll-ups. `more` ends a list that is cut; a `note`, one that must be. */
  readonly kind: Entry['kind'] | 'group' | 'more' | 'note';
  /** For the last three kinds, that of the level that they are in. */
  readonly path: string;
  readonly label: string;
  readonly detail: string;
  readonly depth: number;
  /** Only for what can be opened. */
  readonly isOpen?: boolean;
}

/** A level is fetched when it is opened, a part at a time, so the size of the store does not show. */
export class TreeModel {
  private readonly openKeys = new Set<string>();
  private readonly listings = new Map<string, { listing: Listing; limit: number }>();
  private readonly searching = new Latest();
  /** The search that was last asked for, which `results` may not have caught up with. */
  private wanted = { text: '', limit: FIRST_LIMIT };
  private results: { limit: number; found: Found } | undefined;

  constructor(private readonly api: Api) {}

  get isSearch(): boolean {
    return this.results !== undefined;
  }

  get rows(): Row[] {
    if (!this.results) return this.rowsIn(ROOT, 0);
    const { found, limit } = this.results;
    const rows = found.entries.map((entry) => ({ ...rowOf(entry, 0), label: entry.path }));
    if (!found.hasMore) return rows;
    return [...rows, lastRow(`more:${rows.length}`, ROOT, 0, rows.length === limit, '')];
  }

  /** Fetches anew all that shows. */
  async reload(): Promise<void> {
    const isFirst = this.rowsIn(ROOT, 0).length === 0;
    const open = this.rowsIn(ROOT, 0).filter(({ kind, isOpen }) => kind === 'level' && isOpen);
    await Promise.all([ROOT, ...open.map(({ path }) => path)].map((path) => this.fetch(path)));
    if (isFirst) await this.openFirstPath(ROOT);
    await this.search(this.wanted.text, this.wanted.limit);
  }

  /** Opens the levels down to a path, as far as they are listed. */
  async reveal({ path, levels }: TargetPath): Promise<void> {
    let parent = ROOT;
    for (const level of levels) {
      if (!this.has(parent, 'levels', level)) return;
      if (!this.listings.has(level)) await this.fetch(level);
      this.openKeys.add(`level:${level}`);
      parent = level;
    }
    if (this.has(parent, 'rollUps', path)) this.openKeys.add(`group:${parent}`);
  }

  async toggle({ key, kind, path, isOpen }: Row): Promise<void> {
    if (isOpen) {
      this.openKeys.delete(key);
      return;
    }
    if (kind === 'level') await this.fetch(path);
    this.openKeys.add(key);
  }

  async showMore({ path }: Row): Promise<void> {
    if (this.results) await this.search(this.wanted.text, this.results.limit * LIMIT_GROWTH);
    else await this.fetch(path, this.limitOf(path) * LIMIT_GROWTH);
  }

  /** An empty text goes back to browsing. */
  search(text: string, limit = FIRST_LIMIT): Promise<void> {
    this.wanted = { text, limit };
    return this.searching.run(async (signal) => {
      const found = text.trim() ? await this.api.find(text, limit, signal) : undefined;
      this.results = found && { limit, found };
    });
  }

  /** Opens the way through levels that offer no choice, such as the one to this machine's metrics. */
  private async openFirstPath(path: string): Promise<void> {
    const { entries: [first] = [], total } = this.listings.get(path)?.listing.levels ?? {};
    const leadsToOne = path === ROOT && first?.count === 1;
    if (!first || (total !== 1 && !leadsToOne)) return;
    await this.fetch(first.path);
    this.openKeys.add(`level:${first.path}`);
    await this.openFirstPath(first.path);
  }

  private async fetch(path: string, limit = this.limitOf(path)): Promise<void> {
    const listing = await this.api.level(path, limit);
    // "Show more" may have overtaken a refresh.
    if (limit >= this.limitOf(path)) this.listings.set(path, { listing, limit });
  }

  private limitOf(path: string): number {
    return this.listings.get(path)?.limit ?? FIRST_LIMIT;
  }

  private has(parent: string, part: keyof Listing, path: string): boolean {
    return this.listings.get(parent)?.listing[part].entries.some((e) => e.path === path) ?? false;
  }

  private rowsIn(path: string, depth: number): Row[] {
    const listing = this.listings.get(path)?.listing;
    if (!listing) return [];
    const rows = this.rowsOf(listing.series, path, depth);
    // The root's roll-ups would add up clusters that have nothing to do with each other.
    if (path !== ROOT && listing.rollUps.total > 0) {
      const key = `group:${path}`;
      const isOpen = this.openKeys.has(key);
      const detail = formatCount(listing.rollUps.total);
      rows.push({ key, kind: 'group', path, label: 'Roll-ups', detail, depth, isOpen });
      if (isOpen) rows.push(...this.rowsOf(listing.rollUps, path, depth + 1));
    }
    return rows.concat(this.rowsOf(listing.levels, path, depth));
  }

  private rowsOf({ entries, total }: Part, parent: string, depth: number): Row[] {
    const rows = entries.flatMap((entry) => {
      const row = rowOf(entry, depth);
      if (entry.kind !== 'level') return row;
      const isOpen = this.openKeys.has(row.key);
      return [{ ...row, isOpen }, ...(isOpen ? this.rowsIn(entry.path, depth + 1) : [])];
    });
    if (entries.length === total) return rows;
    const key = `more:${entries[0]!.kind}:${entries.length}:${parent}`;
    const detail = `${formatCount(entries.length)} of ${formatCount(total)}`;
    return [...rows, lastRow(key, parent, depth, entries.length === this.limitOf(parent), detail)];
  }
}

function rowOf({ kind, name, path, unit, count }: Entry, depth: number): Row {
  const amount = count ? formatCount(count) : '';
  const details = { series: unit ?? '', level: amount, 'roll-up': `${amount} series` };
  return { key: `${kind}:${path}`, kind, path, label: name, detail: details[kind], depth };
}

/** A server that gives fewer than it was asked for is at its own limit. */
function lastRow(key: string, path: string, depth: number, canGrow: boolean, detail: string): Row {
  const shared = { path, depth, detail };
  if (canGrow) return { ...shared, key, kind: 'more', label: 'Show more' };
  return { ...shared, key: `note:${key}`, kind: 'note', label: 'Search to find the rest' };
}
