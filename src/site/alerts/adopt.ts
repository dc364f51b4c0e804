// A single server that becomes a site's first member hands its alerts and queues over to the site.
import { waitFor, type Work } from '../../base/work.js';
import type { Metadata } from '../../persistence/durability.js';
import type { Logger } from '../../system/log.js';
import { PULSE_KEY } from './pulse.js';
import type { TermNotes } from './term-notes.js';

const ADOPTED_KEY = /^(alert\/|notification\/|receiver\/|receiver-salt$)/;

/** Must be over before the term's first beat. Until then, it can be cut off and begun anew. */
export function* adoptNotes(folder: Metadata, site: TermNotes, log: Logger): Work {
  const keys: string[] = [];
  for (const key of folder.notes.keys()) {
    if (ADOPTED_KEY.test(key)) keys.push(key);
    yield;
  }
  if (keys.length === 0) return;
  if (site.notes.has(PULSE_KEY)) {
    log.warn("the site has alerts of its own, so those from this folder's time alone are not used");
    return;
  }
  for (const key of keys) {
    site.setNote(key, folder.notes.get(key)!);
    yield;
  }
  yield* waitFor(site.sync());
  if (site.signal.aborted) return;
  for (const key of keys) {
    folder.setNote(key, '');
    yield;
  }
  log.info({ notes: keys.length }, "the site has taken over this folder's alerts and queues");
}
