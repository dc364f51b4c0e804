// Outside the store, a layer is named by its number. 0 is the finest, which may be a raw layer.
import type { Span } from '../base/columns.js';
import type { Ring } from './rings/ring.js';
import type { SeriesSettings } from './series-state.js';

/** The time for which a read takes its cells from one layer. */
export interface LayerSpan extends Span {
  readonly layer: number;
}

/** The ring of cells with that number. A raw layer has none. */
export function ringOf({ layout }: SeriesSettings, layer: number): Ring | undefined {
  return layout.rings[layout.isRaw ? layer - 1 : layer];
}

export function layerOf({ layout }: SeriesSettings, ring: Ring): number {
  const rings: readonly Ring[] = layout.rings;
  return rings.indexOf(ring) + Number(layout.isRaw);
}
