import type { Definition } from './definition.js';
import { COMBINE } from './functions/combine.js';
import { NAME, SPECIAL } from './functions/name.js';
import { RINGTREE } from './functions/ringtree.js';
import { SELECT } from './functions/select.js';
import { TRANSFORM } from './functions/transform.js';

/** Every function, under the heading that Grafana's editor and the manual show. */
export const GROUPS: Readonly<Record<string, readonly Definition[]>> = {
  Combine: COMBINE,
  Transform: TRANSFORM,
  Select: SELECT,
  Name: NAME,
  Special: SPECIAL,
  Ringtree: RINGTREE,
};

const ALL = Object.values(GROUPS).flat();

export const FUNCTION_NAMES = ALL.map(({ name }) => name);

const BY_NAME = new Map(ALL.map((definition) => [definition.name.toLowerCase(), definition]));
BY_NAME.set('sum', BY_NAME.get('sumseries')!).set('avg', BY_NAME.get('averageseries')!);

/** In any letter case, and by Graphite's two short names too. */
export function findFunction(name: string): Definition | undefined {
  return BY_NAME.get(name.toLowerCase());
}
