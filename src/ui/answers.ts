// The answers of the routes that exist for the page. The server's side (http/ui/) is compiled
// against these types too, so this file has only types, and imports nothing.

export interface Entry {
  readonly kind: 'level' | 'series' | 'roll-up';
  readonly name: string;
  readonly path: string;
  readonly unit?: string;
  /** How many levels a level has, or how many series lie beneath a roll-up. */
  readonly count?: number;
}

export interface Part {
  /** How many entries there are, including those beyond the limit. */
  readonly total: number;
  readonly entries: readonly Entry[];
}

/** `GET /api/tree` */
export type Listing = Readonly<Record<'series' | 'rollUps' | 'levels', Part>>;

/** `GET /api/find` */
export interface Found {
  readonly hasMore: boolean;
  readonly entries: readonly Entry[];
}

/** An item of the answer to `POST /api/paths`: a path or pattern that a target reads. */
export interface TargetPath {
  readonly path: string;
  /** The paths of the levels above it, from the top down to the first one with a wildcard. */
  readonly levels: readonly string[];
}

export interface Rule {
  readonly id: string;
  readonly path: string;
}

/** `GET /api/status` */
export interface Status {
  readonly version: string;
  readonly nowMs: number;
  /** Missing while a part of a site is out of reach. */
  readonly series?: number;
  readonly rules: number;
  readonly unmatchedRules: readonly Rule[];
  readonly usedBytes: number;
  readonly limitBytes: number;
  /** Whether `/api/site` has an answer. */
  readonly isInSite: boolean;
  /** A metric that the configuration declares, and that is therefore sure to be stored. */
  readonly declaredMetric?: string;
}
