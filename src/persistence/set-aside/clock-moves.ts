// What happens to one series when the clock jumps. Each move can be undone by another.
import { floorTo, type Period } from '../../base/time.js';
import { bringBack, hideFrom } from '../../store/disk/rewinding.js';
import { lossesOf } from '../../store/fit.js';
import { clearPeriod, merge } from '../../store/merge.js';
import type { Series } from '../../store/series.js';
import { asMerged, type Copy, type CopyAhead, type Entry } from './entries.js';
import type { SetAside } from './set-aside.js';

/** For each series and each of the two kinds, so that the folder stays bounded. */
const MAX_COPIES = 3;

/** Before a sample from beyond a gap pushes the series' data out of its rings. */
export function keepBeforeGap(aside: SetAside, series: Series, gapEndSec: number): void {
  const entry = aside.entryOf(series);
  addCopyBeforeGap(aside, entry, series, gapEndSec);
  aside.setEntry(series, entry);
}

/** Makes a series that is ahead of the clock end at the present, with all of its history. */
export function rewind(aside: SetAside, series: Series, nowSec: number): void {
  const entry = aside.entryOf(series);
  const latestSec = nowSec + series.scheme.jumpSec;
  const before = entry.before
    .toSorted((a, b) => a.newestSec - b.newestSec)
    .findLast(({ newestSec }) => newestSec <= latestSec);
  const earlier = before && aside.read(before);
  const content = earlier
    ? withWritesSince(aside, series, earlier, before, { start: nowSec + 1, end: Infinity })
    : merge([series], series, nowSec);
  const ahead = {
    ...aside.put('clock', series),
    base: aside.put('clock', content),
    parts: entry.parts,
    ownFromSec: Math.max(nowSec, earlier ? before.gapEndSec : series.oldestSec),
    clockSec: nowSec,
    skippedMs: aside.store.skippedMs,
  };
  const { sealer } = aside.store;
  const cutMs = floorTo(nowSec, series.scheme.stepSec) * 1000;
  aside.metadata.inOneFrame(() => {
    entry.ahead.push({ ...ahead, disk: sealer && hideFrom(sealer, series, cutMs) });
    // The first has the most history, and the later ones have what was written most recently.
    if (entry.ahead.length > MAX_COPIES) entry.ahead.splice(1, 1);
    entry.parts = entry.parts.filter(({ newestSec }) => newestSec <= latestSec);
    if (earlier) keepIfNarrowed(entry, series, earlier, before);
    commit(aside, series, entry, content);
  });
}

/**
 * Undoes `rewind`. Where the copy has data of its own, that wins over samples that were stamped
 * while the clock was behind. Returns false if the copy cannot be read.
 */
export function wind(aside: SetAside, series: Series, copy: CopyAhead): boolean {
  const later = aside.read(copy);
  if (later === undefined) return false;
  const own = { start: copy.ownFromSec, end: copy.newestSec };
  const content = withWritesSince(aside, series, later, copy.base, own);
  const entry = aside.entryOf(series);
  addCopyBeforeGap(aside, entry, series, copy.ownFromSec);
  entry.ahead = entry.ahead.filter(({ file, at }) => file !== copy.file || at !== copy.at);
  entry.parts = copy.parts;
  keepIfNarrowed(entry, series, later, copy);
  const { sealer } = aside.store;
  aside.metadata.inOneFrame(() => {
    const ownMs = {
      fromMs: floorTo(own.start, series.scheme.stepSec) * 1000,
      toMs: (own.end + 1) * 1000,
    };
    if (sealer && copy.disk) bringBack(sealer, series, copy.disk, ownMs);
    commit(aside, series, entry, content);
  });
  return true;
}

/** `start`, and what the series has been given since it was `base`, but for the period left out. */
function withWritesSince(
  aside: SetAside,
  series: Series,
  start: Series,
  base: Copy,
  leftOut: Period,
): Series {
  const added = aside.writtenSince(series, [base]);
  if (added) clearPeriod(added, leftOut);
  return merge(added ? [start, added] : [start], series);
}

function addCopyBeforeGap(
  aside: SetAside,
  { before }: Entry,
  series: Series,
  gapEndSec: number,
): void {
  const copy = { ...aside.put('clock', series), gapEndSec };
  if (before.length >= MAX_COPIES) {
    // The shortest gap has cost the series least.
    const lengths = before.map((older) => older.gapEndSec - older.newestSec);
    before.splice(lengths.indexOf(Math.min(...lengths)), 1);
  }
  before.push(copy);
}

/** The series' settings may have changed since the copy was made, and may not hold all of it. */
function keepIfNarrowed(entry: Entry, series: Series, image: Series, copy: Copy): void {
  // The disk tier has all that such an image does.
  if (image.scheme.diskSec > 0 && series.scheme.diskSec > 0) return;
  if (entry.parts.length > 0 || lossesOf(image, series).size === 0) return;
  const { file, at, bytes, newestSec, lifetimeSec, storage, madeMs, trimmedSec } = asMerged(copy);
  entry.parts = [
    { file, at, bytes, newestSec, lifetimeSec, storage, madeMs, trimmedSec, cleared: copy.cleared },
  ];
}

/** The caller must put this into one frame of the WAL. */
function commit(aside: SetAside, series: Series, entry: Entry, content: Series): void {
  aside.store.replace(series, content);
  aside.setEntry(series, entry);
}
