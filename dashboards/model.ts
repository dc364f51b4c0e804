// What a dashboard shows, whichever datasource it is made for.

export interface Dashboard {
  /** Names the file, and the uid after `ringtree-`. People link to that, so it never changes. */
  readonly name: string;
  readonly title: string;
  readonly description: string;
  readonly variables: readonly Variable[];
  readonly annotations: readonly Annotation[];
  readonly rows: readonly Row[];
}

export type Variable = ListVariable | ChoiceVariable | FilterVariable;

/** Names from Ringtree. */
export interface ListVariable {
  readonly kind: 'list';
  readonly name: string;
  readonly label: string;
  /** As in `levels($cluster.*)`. Of `tag_values`, only the form with one argument suits both sets. */
  readonly query: string;
  /** Lets a person choose several, and starts with all: as `*`, or as a list of the names. */
  readonly all?: 'wildcard' | 'names';
}

/** Fixed choices, of which the first is the default. */
export interface ChoiceVariable {
  readonly kind: 'choice';
  readonly name: string;
  readonly label: string;
  readonly description: string;
  readonly choices: readonly [string, ...string[]];
}

/** Ad hoc filters, which only the JSON plugin has. */
export interface FilterVariable {
  readonly kind: 'filters';
  readonly name: string;
  readonly label: string;
}

/** A set leaves out the annotations that have no query for its datasource. */
export interface Annotation {
  readonly name: string;
  readonly color: string;
  /** For the JSON plugin, as in `@alerts path=$cluster`. */
  readonly target?: string;
  /** For Graphite, the tags that its events must have. */
  readonly eventTags?: string;
}

/** Panels side by side, which share the width. */
export interface Row {
  /** Starts a section that can be folded. */
  readonly heading?: string;
  /** Whether that section starts folded. It then ends with this row. */
  readonly isFolded?: boolean;
  /** Repeats that section for each value of this variable. */
  readonly repeat?: string;
  /** In Grafana's grid units of 30 pixels. */
  readonly height: number;
  readonly panels: readonly Panel[];
}

export type Panel = GraphPanel | StatPanel | StatisticsPanel | ListPanel;

interface PanelBase {
  readonly title: string;
  readonly description?: string;
  /** Its share of the row's width, against 1 for a panel without it. */
  readonly weight?: number;
  /** Repeats the panel for each value of this variable. It must be alone in its row. */
  readonly repeat?: string;
  /** Makes each series' name a link. */
  readonly link?: Link;
}

/** Opens a dashboard with the clicked name as one variable, and with others as they are here. */
export interface Link {
  readonly title: string;
  readonly dashboard: string;
  readonly variable: string;
  readonly keeps: readonly string[];
  /** The headings of the clicked row's two times to show. By default, the range stays as it is. */
  readonly range?: readonly [from: string, to: string];
}

export interface GraphPanel extends PanelBase {
  readonly kind: 'graph';
  /** Paths or functions. Each is sent with its unit. */
  readonly targets: readonly string[];
  /** One filled line, a few lines with a legend, or many thin ones without. */
  readonly lines: 'one' | 'few' | 'many';
}

/** The last value, as a large number. */
export interface StatPanel extends PanelBase {
  readonly kind: 'stat';
  readonly target: string;
}

/** A table with the last value, minimum, maximum and average of each series, the highest first. */
export interface StatisticsPanel extends PanelBase {
  readonly kind: 'statistics';
  readonly target: string;
  /** The heading of the series' names. */
  readonly nameColumn: string;
}

/** A table of a target such as `@alerts`. Graphite has no tables, so that set leaves it out. */
export interface ListPanel extends PanelBase {
  readonly kind: 'list';
  readonly target: string;
  /** The heading of each column that is shown, by its name in the answer. The first one sorts. */
  readonly columns: Readonly<Record<string, string>>;
  /** The column that has the link. */
  readonly linkColumn?: string;
  /** Shown in place of an empty table. */
  readonly emptyText: string;
}
