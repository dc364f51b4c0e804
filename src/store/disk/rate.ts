import type { Series } from '../series.js';

/** A series that has been silent for longer is taken to have ended. */
const MAX_SILENCE_MS = 86_400_000;
const MEASURED_SAMPLES = 64;

/** How fast a series' finest layer fills at present. For cells, that is at most one for each step. */
export function samplesPerSec(series: Series, nowMs: number): number {
  const { layout, scheme } = series;
  if (layout.isDormant || nowMs - series.arrivedMs > MAX_SILENCE_MS) return 0;
  if (!layout.isRaw) return 1 / scheme.stepSec;
  const { samples } = layout;
  const last = samples.count(series) - 1;
  const first = Math.max(last - MEASURED_SAMPLES, 0);
  return last < 1
    ? 0
    : (1000 * (last - first)) / (samples.timeAt(series, last) - samples.timeAt(series, first));
}
