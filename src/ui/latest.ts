/** Runs one task at a time. A new one aborts the last, so a slow answer never replaces a newer. */
export class Latest {
  private controller = new AbortController();

  async run(task: (signal: AbortSignal) => Promise<void>): Promise<void> {
    this.controller.abort();
    this.controller = new AbortController();
    const { signal } = this.controller;
    try {
      await task(signal);
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }
}
