import type { Series } from '../series.js';
import type { TreeLevel } from './tree-level.js';

/** A node of the store's tree. */
export type Level = TreeLevel<Series>;
