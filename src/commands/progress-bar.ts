const WIDTH = 30;
const REDRAW_MS = 100;

/** One line on stderr, if that is a terminal. */
export class ProgressBar {
  private doneBytes = 0;
  private drawnMs = -Infinity;

  /** With a total of 0, it shows only what is done. */
  constructor(private readonly totalBytes: number) {}

  advance(bytes: number): void {
    this.doneBytes += bytes;
    if (!process.stderr.isTTY || performance.now() - this.drawnMs < REDRAW_MS) return;
    this.drawnMs = performance.now();
    const share = Math.min(1, this.doneBytes / this.totalBytes);
    const bar = `[${'#'.repeat(share * WIDTH).padEnd(WIDTH, '-')}] ${Math.floor(100 * share)}%  `;
    const size = `${(this.doneBytes / 1e6).toFixed(1)} MB`;
    process.stderr.write(`\r${this.totalBytes > 0 ? bar : ''}${size}`);
  }

  clear(): void {
    if (process.stderr.isTTY) process.stderr.write('\r\x1b[K');
  }
}
