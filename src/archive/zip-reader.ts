import { unzipSync, type Unzipped } from 'fflate';
import { compareNatural } from '../paths/natural-order.js';

/** Each call of the unpacker goes through the whole directory, so it gets many entries at once. */
const BATCH_BYTES = 4 * 1024 * 1024;

export interface ZipEntry {
  readonly name: string;
  readonly size: number;
  /** Throws if this entry is damaged. */
  readonly unpack: () => Uint8Array;
}

/** The files of a ZIP, in the natural order of their names. */
export function* readZip(bytes: Uint8Array): Generator<ZipEntry, void, undefined> {
  const sizes = new Map<string, number>();
  unzipSync(bytes, { filter: ({ name, originalSize }) => !sizes.set(name, originalSize) });
  const names = [...sizes.keys()].filter((name) => !name.endsWith('/')).sort(compareNatural);
  for (let from = 0, to = 0; from < names.length; from = to) {
    let total = 0;
    while (to < names.length && (total += sizes.get(names[to]!)!) <= BATCH_BYTES) to++;
    const batch = to > from ? tryToUnpack(bytes, names.slice(from, to)) : undefined;
    to = Math.max(to, from + 1);
    for (const name of names.slice(from, to)) {
      yield { name, size: sizes.get(name)!, unpack: () => (batch ?? unpack(bytes, [name]))[name]! };
    }
  }
}

function unpack(bytes: Uint8Array, names: readonly string[]): Unzipped {
  const wanted = new Set(names);
  return unzipSync(bytes, { filter: ({ name }) => wanted.has(name) });
}

/** One damaged entry fails them all, and they must then be tried one by one. */
function tryToUnpack(bytes: Uint8Array, names: readonly string[]): Unzipped | undefined {
  try {
    return unpack(bytes, names);
  } catch {
    return undefined;
  }
}
