// Carbon's names: `a.b`, with tags as `a.b;key=value` or as `a.b{key="value"}`.
import { quote } from '../../base/errors.js';
import { Refusal } from '../../base/refusal.js';
import { normalizeName } from '../../paths/path.js';

/** Carbon keeps a path as folders, so it reads `.a..b` as `a.b`, and senders rely on that. */
const SPARE_DOTS = /^\.+|(?<!\\)\.(?=\.)/g;
const BRACED_TAG = /([^=,]+)="((?:\\.|[^"\\])+)"(?:,|$)/gy;
const NO_TAGS: ReadonlyMap<string, string> = new Map();

export interface CarbonName {
  readonly measurement: string;
  readonly tags: ReadonlyMap<string, string>;
}

export function parseName(given: string): CarbonName | Refusal {
  const text = normalizeName(given);
  const isBraced = text.endsWith('"}') && text.includes('{');
  const end = text.indexOf(isBraced ? '{' : ';');
  if (end < 0) return { measurement: text.replace(SPARE_DOTS, ''), tags: NO_TAGS };

  const tags = isBraced ? bracedTags(text.slice(end + 1, -1)) : plainTags(text.slice(end + 1));
  if (tags) return { measurement: text.slice(0, end).replace(SPARE_DOTS, ''), tags };
  const form = isBraced ? '{key="value",…}' : ';key=value';
  return new Refusal(
    'syntax',
    `expected the tags of ${quote(text)} as ${form}, with neither empty`,
  );
}

function plainTags(text: string): Map<string, string> | undefined {
  const tags = new Map<string, string>();
  for (const tag of text.split(';')) {
    const at = tag.indexOf('=');
    if (at < 1 || at === tag.length - 1) return undefined;
    tags.set(tag.slice(0, at), tag.slice(at + 1));
  }
  return tags;
}

function bracedTags(text: string): Map<string, string> | undefined {
  const tags = new Map<string, string>();
  let readLength = 0;
  for (const [whole, key, value] of text.matchAll(BRACED_TAG)) {
    tags.set(key!, value!.replace(/\\(["\\])/g, '$1'));
    readLength += whole.length;
  }
  return readLength === text.length ? tags : undefined;
}
