import type { InputProtocol } from '../ingest/input.js';
import * as protocols from '../ingest/protocols.js';

export const INPUT_PROTOCOLS = Object.values<InputProtocol>(protocols).sort(
  (a, b) => a.rank - b.rank,
);

/**
 * The shapes of the keys that the inputs add to one section of the file. The type hides them, so
 * that only an input's own folder can read its keys.
 */
export function inputKeys(section: 'keys' | 'metricStoreKeys'): object {
  return Object.fromEntries(
    INPUT_PROTOCOLS.flatMap((protocol) => Object.entries(protocol[section] ?? {})),
  );
}
