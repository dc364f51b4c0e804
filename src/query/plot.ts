import type { Work } from '../base/work.js';
import type { Tags } from '../paths/tags.js';
import type { SeriesInfo } from './descriptions.js';
import type { Grid } from './grid.js';

/** What an answer says of a series beside its values. */
export interface Label {
  readonly name: string;
  /** Its printed path, which stays when it is given another name. */
  readonly path: string;
  readonly tags: Tags;
  readonly unit: string | undefined;
  /** Whether even the Graphite API sends the unit. In Grafana, that overrides the panel's own. */
  readonly showsUnit?: boolean;
  /** Whether its values have no more digits than a Float. */
  readonly isFloat: boolean;
}

/** A series of a graph. Its values are read only when it is sent. */
export interface Plot {
  readonly label: Label;
  readonly grid: Grid;
  readonly read: () => Work<Float64Array>;
}

export function labelOf({ path, tags, unit, isFloat }: SeriesInfo): Label {
  return { name: path, path, tags, unit, isFloat };
}
