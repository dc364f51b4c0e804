import type { Clock } from '../base/time.js';

/** A timer can fire a little early, so each run aims this far past its multiple. */
const MARGIN_MS = 100;

/**
 * Runs `task` just after each multiple of the interval on the clock, so runs neither drift nor
 * overlap. Returns the function that stops it.
 */
export function repeat(
  intervalMs: number,
  clock: Clock,
  task: () => void | Promise<void>,
  onError: (error: unknown) => void,
): () => void {
  let timer: NodeJS.Timeout | undefined;
  let isStopped = false;
  const schedule = (): void => {
    if (isStopped) return;
    const run = (): void => void Promise.resolve().then(task).catch(onError).finally(schedule);
    timer = setTimeout(run, intervalMs - (clock() % intervalMs) + MARGIN_MS);
  };
  schedule();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
