// The leader's figures, as a note, so that every instance shows the same ones.
import { z } from 'zod';
import type { AlertEvent, AlertSummary } from '../../notify/alerts.js';
import { parseNote } from './parse-note.js';

export const SUMMARY_KEY = 'alert-summary';

const summaryShape = z.object({
  ruleCount: z.int(),
  unmatchedRules: z.array(z.object({ id: z.string(), path: z.string() })),
  queuedCount: z.int(),
  totals: z.record(z.string(), z.int()),
});

export function readSummary(notes: ReadonlyMap<string, string>): AlertSummary | undefined {
  return parseNote(notes.get(SUMMARY_KEY), summaryShape);
}

/** A term's summary, with its totals going on from those of the terms before. */
export function continueSummary(before: AlertSummary | undefined, own: AlertSummary): AlertSummary {
  const totals = { ...before?.totals };
  for (const [event, count] of Object.entries(own.totals) as [AlertEvent, number][]) {
    if (count > 0) totals[event] = (totals[event] ?? 0) + count;
  }
  return { ...own, totals };
}
