import { Zones } from './zones.js';

/** Where some children of a roll-up have cells, and how far they have reported its newest step. */
export class Coverage {
  readonly zones: Zones;
  /** The start of the newest step in which any of them has a sample. */
  newestSec = -Infinity;
  /** When, by the clock, the first sample of that step arrived. */
  openedMs = Infinity;
  /** Whether a child's own newest sample is in the step before that. */
  hasStraggler = false;

  constructor(readonly baseSec: number) {
    this.zones = new Zones(baseSec);
  }

  /** Notes the newest step of a child, or of another coverage. */
  addNewest(newestSec: number, openedMs: number, hasStraggler: boolean): void {
    const { baseSec } = this;
    if (newestSec > this.newestSec) {
      this.hasStraggler = hasStraggler || newestSec === this.newestSec + baseSec;
      this.newestSec = newestSec;
      this.openedMs = openedMs;
    } else if (newestSec === this.newestSec) {
      this.hasStraggler ||= hasStraggler;
      this.openedMs = Math.min(this.openedMs, openedMs);
    } else if (newestSec === this.newestSec - baseSec) {
      this.hasStraggler = true;
    }
  }

  merge(other: Coverage): void {
    for (const stretch of other.zones.stretches()) this.zones.addStretch(...stretch);
    this.addNewest(other.newestSec, other.openedMs, other.hasStraggler);
  }

  /**
   * The start of the newest step, if its total would look like a drop: children that reported in
   * the step before are still missing, and its first sample arrived less than a step ago.
   */
  halfReportedSec(nowMs: number): number | undefined {
    const isRecent = nowMs - this.openedMs < this.baseSec * 1000;
    return this.hasStraggler && isRecent ? this.newestSec : undefined;
  }
}
