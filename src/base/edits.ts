// Requests to delete or rename, and what they do to each series. All of it survives JSON.

export interface DeleteRequest {
  /** A pattern. A level stands for all beneath it. */
  readonly target: string;
  /** Both seconds are included. An end that is left out is open. */
  readonly fromSec?: number | undefined;
  readonly toSec?: number | undefined;
  readonly isDryRun?: boolean;
}

export interface RenameRequest {
  /** The segments of a series' or a level's path. */
  readonly from: readonly string[];
  readonly to: readonly string[];
  readonly isDryRun?: boolean;
}

export interface Deletion {
  readonly path: string;
  /** A series is `deleted` whole, or is `cleared` within a period and stays. */
  readonly action: 'deleted' | 'cleared';
  /** How many samples were cleared. Summaries are not counted. */
  readonly samples?: number;
}

export interface Renaming {
  readonly path: string;
  readonly to: string;
  readonly action: 'moved' | 'merged';
  /** How many samples were merged. */
  readonly samples?: number;
  /** The series takes on the layers that its new path calls for only at the next start. */
  readonly needsRestart?: true;
}

/** What the routes answer. */
export interface EditReport<Change> {
  readonly dryRun: boolean;
  /** How many series were changed. `changes` may have only the first of them. */
  readonly series: number;
  readonly changes: readonly Change[];
}
