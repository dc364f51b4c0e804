// What a `Querier` answers. All of it is plain data, and stays as it is when the store changes.
import type { SampleRun, Span } from '../base/columns.js';
import type { Period } from '../base/time.js';
import type { Tags } from '../paths/tags.js';
import type { Path } from './selectors.js';

export type NodeKind = 'level' | 'series' | 'roll-up';

/** Something with a name in the tree. One name can be both a level and a metric. */
export interface TreeNode {
  readonly kind: NodeKind;
  /** Its own name is the last. */
  readonly segments: Path;
  /** A series' unit. */
  readonly unit?: string;
  /** How many levels a level has, or how many series lie beneath a roll-up. */
  readonly count?: number;
}

export interface LevelListing {
  /** How many nodes there are, also beyond the limit. */
  readonly total: number;
  readonly nodes: TreeNode[];
}

export interface MetricInfo {
  readonly isDeclared: boolean;
  /** Its `frequency`, if the configuration gives one. */
  readonly declaredStepSec: number | undefined;
}

/** A stored series, or a roll-up of several, that can be read. */
export interface SeriesInfo {
  readonly segments: Path;
  /** Printed, so that it reads back as a target. */
  readonly path: string;
  readonly tags: Tags;
  readonly unit: string | undefined;
  /** Whether its values have no more digits than a Float. */
  readonly isFloat: boolean;
  /** Whether any series behind it keeps raw samples, which are read by their own times. */
  readonly isRaw: boolean;
  /** Whether its samples come at no steady interval. Its step is then only a fine one to draw it at. */
  readonly isIrregular: boolean;
  /** How many stored series are behind it. */
  readonly seriesCount: number;
  /** The interval at which it has values in the selection's period. */
  readonly stepSec: number;
  /** For each end of the period, a time that is whole steps from the samples of its first series by path. */
  readonly ticks: Period;
  /** Where it has cells, and how wide those are, from the period's start on. The oldest is first. */
  readonly spans: readonly Span[];
  /** The same for all time. Empty unless the selection has `withHistory`. */
  readonly history: readonly Span[];
}

export interface Sample {
  readonly timeSec: number;
  readonly value: number;
}

export const STATISTICS = ['last', 'min', 'max', 'avg'] as const;

/** NaN without any sample. */
export type Statistics = Record<(typeof STATISTICS)[number], number>;

/** A stored series behind a value. */
export interface SourceSeries {
  readonly path: string;
  readonly newestSec: number;
}

/** How a series is reporting. For a roll-up, each figure is the largest among its series. */
export interface Activity {
  /** The interval between its samples. */
  stepSec: number;
  /** Whether that is declared, or has shown in two samples. */
  isStepKnown: boolean;
  /** False if it has only raw series that are slow or irregular, whose newest sample stays valid. */
  isFrequent: boolean;
  /** The width of the finest cells. */
  cellSec: number;
  /** How much more than a step the newest sample was behind the clock when it arrived. */
  lagSec: number;
  /** The time of the newest sample. */
  newestSec: number;
  /** When a sample last arrived. */
  arrivedSec: number;
  /** The first of its stored series, as many as were asked for. */
  readonly sources: SourceSeries[];
}

/** All that is needed to write a series out, so that it can be read in again. */
export interface StoredSeries {
  readonly segments: Path;
  /** For each level, the tags that it was named from, as they were sent. */
  readonly levelTags: readonly Tags[];
  readonly unit: string | undefined;
  readonly isFloat: boolean;
  /** Whether its first value chose its storage type. */
  readonly hasAutoStorage: boolean;
  readonly isRaw: boolean;
}

export type { SampleRun };

export interface DataStatus {
  /** What counts against `limits.memory`. */
  readonly usedBytes: number;
  readonly declaredMetrics: readonly string[];
  /** The last times in which Ringtree was not running, the newest first. */
  readonly downtimes: readonly Period[];
  /** The sum of all downtimes and steps of the clock. */
  readonly skippedMs: number;
}
