/** cc-metric-store's way to name levels: for each depth a name, a group of names, or `*` for all. */
export type LevelSelector = readonly (string | readonly string[])[];
