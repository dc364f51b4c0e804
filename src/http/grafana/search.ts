import { searchNames, searchPaths } from '../../query/targets.js';
import type { Store } from '../../store/store.js';
import type { Work } from '../../store/work.js';
import type { JsonWriter } from '../json-writer.js';
import { PLACEHOLDER } from './requests.js';

const NAMES_CALL = /^names\s*\((.*)\)$/is;

/** Writes the answer to `POST /search`. Calls `onCut` first if a listing is cut short. */
export function* answerSearch(
  store: Store,
  target: string,
  json: JsonWriter,
  onCut: () => void,
): Work {
  yield* json.list(yield* search(store, target, onCut));
}

function* search(store: Store, target: string, onCut: () => void): Work<readonly string[]> {
  const pattern = NAMES_CALL.exec(target.trim())?.[1];
  if (pattern !== undefined) return yield* searchNames(store, pattern);

  const { paths, isCut } = yield* searchPaths(store, target === PLACEHOLDER ? '' : target);
  if (isCut) {
    store.counters.refused.add('listed-series');
    onCut();
  }
  return paths;
}
