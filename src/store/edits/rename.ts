// Gives a series, or all beneath a level, another path.
import type { RenameRequest, Renaming } from '../../base/edits.js';
import { quote, RingtreeError } from '../../base/errors.js';
import type { Limits } from '../../base/limits.js';
import type { Work } from '../../base/work.js';
import { checkPath, formatPath } from '../../paths/path.js';
import type { Tags } from '../../paths/tags.js';
import type { Series } from '../series.js';
import type { Address, Store } from '../store.js';
import type { Level } from '../tree/level.js';
import { seriesInOrder } from '../tree/match.js';
import { checkMerge, mergeInto } from './merge-into.js';
import { atomically } from './stored.js';

type Path = readonly string[];

/** All is checked before anything changes. A repeat finishes what a kill has cut short. */
export function* rename(store: Store, { from, to, isDryRun }: RenameRequest): Work<Renaming[]> {
  const sources = yield* seriesAt(store, from);
  const newPathOf = (series: Series): Path => [...to, ...pathOf(series).slice(from.length)];
  const planned: Renaming[] = [];
  for (const series of sources) {
    const path = newPathOf(series);
    checkNewPath(store.limits, from, path);
    const target = store.find(path);
    const samples = target && (yield* checkMerge(store, series, target));
    planned.push(describe(series, path, samples));
    yield;
  }
  if (isDryRun) return planned;

  const done: Renaming[] = [];
  for (const [index, series] of sources.entries()) {
    yield store.sealer?.tier.backlog;
    if (series.isDropped) continue;
    const path = newPathOf(series);
    const target = store.find(path);
    // A sender may have made the target since the check.
    if (target && planned[index]!.action === 'moved') yield* checkMerge(store, series, target);
    if (target) done.push(describe(series, path, yield* mergeInto(store, series, target)));
    else done.push(move(store, series, path, tagsFor(series, from, to)));
  }
  return done;
}

/** One name can be both a series and a level. */
export function* seriesAt(store: Store, path: Path): Work<Series[]> {
  const [own, level] = [store.find(path), store.root.descend(path)];
  const found = own ? [own] : [];
  for (const series of level ? seriesInOrder(level) : []) {
    if (series) found.push(series);
    yield;
  }
  return found;
}

export function checkNewPath(limits: Limits, from: Path, path: Path): void {
  const refusal = checkPath(path, limits);
  if (refusal) throw refusal.toError();
  // A repeat would rename such a series a second time.
  if (from.some((name, depth) => path[depth] !== name)) return;
  throw new RingtreeError(
    'ERR_INVALID_ARGUMENT',
    `the new path ${quote(formatPath(path))} is ${quote(formatPath(from))} or lies within it; ` +
      'choose another, or go by way of a third name',
  );
}

function move(store: Store, series: Series, path: Path, tags: Tags[]): Renaming {
  let renaming = describe(series, path, undefined);
  atomically(store, () => {
    const moved = store.move(series, atNewLevels(store, path, tags));
    store.setUnit(moved, store.catalog.declarations.get(moved.metric)?.unit);
    if (store.custodian?.resettle(moved) === false) renaming = { ...renaming, needsRestart: true };
  });
  return renaming;
}

/** The levels that exist keep the tags that they have. */
export function atNewLevels({ root }: Store, path: Path, tags: readonly Tags[]): Address {
  return { path, tags: [...tags].fill({}, 0, root.countExisting(path.slice(0, -1))) };
}

/** For each level of the new path. */
export function tagsFor(series: Series, from: Path, to: Path): Tags[] {
  const old = series.level.lineage;
  const named = old.length < from.length ? to.slice(0, -1) : to;
  const beneath = old.slice(from.length);
  return [
    ...named.map((name, depth) => renamedTags(depth < from.length ? old[depth] : undefined, name)),
    ...beneath.map(({ ownTags }) => ownTags),
  ];
}

/** A level's name ends with the value of a tag, as `n1`, `core3` and `disk=sda` do. That value follows it. */
function renamedTags(old: Level | undefined, name: string): Tags {
  if (old?.name === name) return old.ownTags;
  const entries = Object.entries(old?.ownTags ?? {});
  for (const [, value] of entries) {
    if (!old?.name.endsWith(value)) continue;
    const prefix = old.name.slice(0, old.name.length - value.length);
    if (!name.startsWith(prefix) || name === prefix) continue;
    const renamed = name.slice(prefix.length);
    return Object.fromEntries(entries.map(([key, own]) => [key, own === value ? renamed : own]));
  }
  const [, key, value] = /^([^=]+)=(.+)$/.exec(name) ?? [];
  return key === undefined ? {} : { [key]: value! };
}

export function pathOf({ level, metric }: Series): Path {
  return [...level.lineage.map(({ name }) => name), metric];
}

function describe({ level, metric }: Series, to: Path, samples: number | undefined): Renaming {
  const paths = { path: level.pathTo(metric), to: formatPath(to) };
  return samples === undefined
    ? { ...paths, action: 'moved' }
    : { ...paths, action: 'merged', samples };
}
