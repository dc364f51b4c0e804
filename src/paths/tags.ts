/** The tags of a line, of a level or of a series: a value for each key. */
export type Tags = Readonly<Record<string, string>>;
