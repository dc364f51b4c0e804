/** Waits for the promise, but no longer than until the signal is aborted. */
export function unlessAborted(promise: Promise<void>, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    const end = (): void => {
      resolve();
    };
    if (signal.aborted) end();
    signal.addEventListener('abort', end);
    void promise.then(end, reject).finally(() => {
      signal.removeEventListener('abort', end);
    });
  });
}
