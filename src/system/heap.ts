import { setFlagsFromString } from 'node:v8';

/**
 * Fits V8's garbage collector to a tree that stays and requests that go at once. Without this, it takes
 * a tenth of a write's time. The flags are for the whole process, so only the command sets them.
 */
export function tuneCollector(): void {
  // While series are being made, requests are slow enough to outlive a collection. V8 would then put
  // parts of all later ones straight into the old heap, where each keeps its whole request alive.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // An old heap that hardly grows would get so little room that young objects alone start a full
  // collection, again and again. This lets it double between two of those.
  setFlagsFromString('--heap-growing-percent=100');
}
