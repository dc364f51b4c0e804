// What a `Querier` is asked for. All of it is plain data, so that it can be sent elsewhere.
import type { Period } from '../base/time.js';
import type { LevelSelector } from '../paths/level-selector.js';
import type { Dialect } from '../paths/pattern.js';

/** Unescaped segments. The empty path is the root. */
export type Path = readonly string[];

/** Names, patterns or types such as `core`, of which a level must match one. None matches all. */
export type LevelChoice = readonly string[];

/** Each series and roll-up that a pattern matches, by itself. */
export interface PatternSelector {
  /** As a person or Grafana typed it. */
  readonly pattern: string;
  /** With `glob`, the pattern is taken exactly as it is. By default, it is trimmed. */
  readonly dialect?: Dialect;
  /** The pattern then starts at the levels that these choose, one choice for each depth. */
  readonly beneath?: readonly LevelChoice[];
  /** Whether a wildcard matches roll-ups too. By default, only their own name does. */
  readonly withRollUps?: boolean;
}

/** One series or roll-up. */
export interface PathSelector {
  readonly path: Path;
}

/** A metric at some levels, combined into one series. */
export interface GroupSelector {
  readonly levels: LevelSelector;
  readonly metric: string;
}

/** Each stored series whose tags pass, by itself. */
export interface TagSelector {
  readonly matchers: readonly TagMatcher[];
  /** As for a pattern: only the series at and beneath the levels that these choose. */
  readonly beneath?: readonly LevelChoice[];
}

export type Selector = PatternSelector | PathSelector | GroupSelector | TagSelector;

/**
 * The key that stands for Graphite's tag `name`: a series' path, and its other names. No sender can
 * use it, whereas some have a tag `name` of their own.
 */
export const NAME_KEY = '';

/** The last two are Grafana's "one of" and "not one of". */
export const TAG_OPERATORS = ['=', '!=', '=~', '!~', '<', '<=', '>', '>=', '=|', '!=|'] as const;

/** A missing tag is empty, as in Prometheus. */
export interface TagMatcher {
  readonly key: string;
  readonly operator: (typeof TAG_OPERATORS)[number];
  readonly value: string;
  /** For "one of" and "not one of", in place of `value`. */
  readonly values?: readonly string[];
  /** Whether a regular expression need only match the start of a value, as in Graphite. */
  readonly matchesStart?: boolean;
}

/** In place of the metric's `aggregation`. `auto` is that, or `avg` where there is none. */
export const ROLLUPS = ['sum', 'avg', 'auto'] as const;

export type Rollup = (typeof ROLLUPS)[number];

export interface SelectionOptions {
  /** A stored series that fails one of these counts as not there. */
  readonly matchers?: readonly TagMatcher[];
  readonly rollup?: Rollup;
  /** Whether a roll-up that cannot be combined gives its series one by one, and is no error. */
  readonly splits?: boolean;
  /** Whether to describe each series' `history` too. */
  readonly withHistory?: boolean;
}

export interface Selection extends SelectionOptions {
  readonly selector: Selector;
  /** The time that will be read. A series' step is judged by its samples there. */
  readonly period: Period;
}
