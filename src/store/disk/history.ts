// Moves a series' coarser layers into the disk tier, when its new settings have no room for them.
import type { Span } from '../../base/columns.js';
import { forEachFilled, summaryAt, valuesLike } from '../conversion/filled-cells.js';
import { ringOf, type LayerSpan } from '../layers.js';
import type { Summary } from '../rings/summary-ring.js';
import type { Series } from '../series.js';
import { divide, historySpans, historyUntilMs } from './boundaries.js';
import type { DiskExtent } from './extent.js';
import { SummaryBuilder } from './summary-builder.js';

/** A filled cell, and the time in which it can have samples. */
type Visit = (fromMs: number, toMs: number, summary: Summary) => void;

/** Copies the summaries that the disk tier has no samples for. They then stay summaries. */
export function sealHistory(series: Series, extent: DiskExtent<Series>): void {
  const isNew = extent.sealedMs === -Infinity;
  const all = isNew ? historySpans(series) : divide(series, extent).coarse;
  const spans = all.filter(({ layer }) => layer > 0);
  extent.completeFromMs = -Infinity;
  const endSec = spans.at(-1)?.endSec;
  if (endSec === undefined) return;

  const toMs = Math.min(endSec * 1000, historyUntilMs(series));
  const later = extent.summarySpans.filter((span) => span.endSec > endSec);
  if (!isNew) extent.erase({ fromMs: -Infinity, toMs });
  const builder = new SummaryBuilder((run) => {
    extent.tier.addSummaries(series, run);
  });
  let oldestMs = Infinity;
  forEachCell(series, spans, (fromMs, _, summary) => {
    oldestMs = Math.min(oldestMs, fromMs);
    builder.add(fromMs, summary);
  });
  builder.flush();
  if (oldestMs === Infinity) return;
  extent.oldestMs = extent.summarizedFromMs = oldestMs;
  extent.summarizedToMs = Math.max(extent.summarizedToMs, toMs);
  extent.sealedMs = Math.max(extent.sealedMs, toMs - 1);
  const own = spans.filter((span) => span.endSec * 1000 > oldestMs).map(toPlainSpan);
  extent.summarySpans = [
    ...own,
    ...later.map((span) => ({ ...span, startSec: Math.max(span.startSec, endSec) })),
  ];
}

/**
 * Fills the time in which the disk tier was off. Summaries cannot lie between samples, so each becomes
 * as many samples again, at made-up times, with the right minimum, maximum and sum.
 */
export function fillGap(series: Series, extent: DiskExtent<Series>): void {
  const gapFromMs = extent.sealedMs + 1;
  const spans = historySpans(series).filter(({ endSec }) => endSec * 1000 > gapFromMs);
  const stepMs = series.layout.isRaw ? 1 : series.scheme.stepSec * 1000;
  forEachCell(series, spans, (fromMs, toMs, summary) => {
    if (toMs <= gapFromMs) return;
    // A cell that began before the gap has samples that are on disk too, and must count them once.
    if (fromMs < gapFromMs) extent.erase({ fromMs, toMs });
    const values = valuesLike(summary, series.layout.storage);
    const slotCount = Math.ceil((toMs - fromMs) / stepMs);
    for (const [index, value] of values.entries()) {
      const timeMs = fromMs + Math.floor((index * slotCount) / values.length) * stepMs;
      extent.tier.addLate(series, timeMs, value, 'last');
    }
    extent.oldestMs = Math.min(extent.oldestMs, fromMs);
    extent.sealedMs = toMs - 1;
  });
}

function forEachCell(series: Series, spans: readonly LayerSpan[], visit: Visit): void {
  const ringSpans = spans.map((span) => ({ ...span, ring: ringOf(series, span.layer)! }));
  forEachFilled(series, ringSpans, (run, index, { stepSec, startSec, endSec }) => {
    const cellSec = run.startSec + index * stepSec;
    const toMs = Math.min(Math.min(cellSec + stepSec, endSec) * 1000, historyUntilMs(series));
    const fromMs = Math.max(cellSec, startSec, series.oldestSec) * 1000;
    visit(Math.min(fromMs, toMs - 1), toMs, summaryAt(run, index));
  });
}

function toPlainSpan({ stepSec, startSec, endSec }: Span): Span {
  return { stepSec, startSec, endSec };
}
