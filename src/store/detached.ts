// A detached series has memory of its own and is in no tree. It is a working copy for a merge.
import { Slab, type Block } from './rings/slabs.js';
import { Series, type SeriesSettings } from './series.js';
import { TreeLevel } from './tree/tree-level.js';

const NOWHERE = new TreeLevel<Series>(undefined, '');
const CELLS_PER_COPY = 4096;

export function detachedBlock({ layout }: SeriesSettings): Block {
  return new Slab(new ArrayBuffer(layout.bytes), layout).take();
}

/** The caller must then call `begin` or `restoreState`. */
export function detachedSeries(settings: SeriesSettings): Series {
  return new Series(NOWHERE, '', settings, detachedBlock(settings));
}

export function detachedCopy(series: Series): Series {
  const copy = detachedSeries(series);
  copyContent(series, copy);
  return copy;
}

/** Copies the data and the state into a fresh block with the same layers and storage type. */
export function copyContent(from: Series, to: Series): void {
  to.restoreState(from.saveState());
  const { layout } = from;
  if (layout.isRaw) {
    const { samples } = layout;
    for (let index = 0; index < samples.count(from); index++) {
      samples.push(to, samples.timeAt(from, index), samples.valueAt(from, index));
    }
  }
  for (const ring of layout.rings) {
    const [first, last] = [ring.firstHeld(from), ring.lastHeld(from)];
    if (first > last) continue;
    const bytes = new Uint8Array(Math.min(last - first + 1, CELLS_PER_COPY) * ring.packedBytes);
    ring.clear(to, first, last);
    for (let cell = first; (cell = ring.nextFilled(from, cell, last)) <= last;) {
      const count = ring.countAlike(from, cell, Math.min(last - cell + 1, CELLS_PER_COPY), true);
      ring.pack(from, cell, count, bytes, 0);
      ring.unpack(to, cell, count, bytes, 0);
      cell += count;
    }
  }
}
