import { setTimeout } from 'node:timers/promises';

/** Resolves after the time, or as soon as the signal is aborted. */
export function wait(durationMs: number, signal: AbortSignal): Promise<void> {
  return setTimeout(durationMs, undefined, { signal }).catch(() => undefined);
}
