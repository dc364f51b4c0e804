import { applyModifier } from '../../src/store/modifiers.js';

/** A raw series as two plain lists of `[timeMs, value]`. Each layer's step must divide the next. */
export class NaiveRaw {
  raw = [];
  summarized = [];
  summarizedUntilMs = -Infinity;
  newestSec = -Infinity;

  /** `layers` are the coarser ones, each as `[stepSec, cellCount]`. */
  constructor(
    readonly size,
    readonly layers,
  ) {}

  write(timeMs, value, modifier) {
    const same = this.raw.find(([heldMs]) => heldMs === timeMs);
    if (same) {
      same[1] = applyModifier(modifier, same[1], value);
      return 'stored';
    }
    const isBehindRing = this.raw.length === this.size && timeMs < this.raw[0][0];
    if (isBehindRing || timeMs <= this.summarizedUntilMs) {
      return this.summarize([timeMs, value]) ? 'summarized' : 'too-old';
    }
    this.newestSec = Math.max(this.newestSec, Math.floor(timeMs / 1000));
    if (this.layerOf(this.summarizedUntilMs) < 0) this.summarizedUntilMs = -Infinity;
    this.raw = [...this.raw, [timeMs, value]].sort(([a], [b]) => a - b);
    if (this.raw.length > this.size) this.summarize(this.raw.shift());
    return 'stored';
  }

  /** `toSec` must be the start of a cell of every layer, and not after the newest sample. */
  trim(toSec) {
    const isKept = ([timeMs]) => timeMs >= toSec * 1000;
    this.raw = this.raw.filter(isKept);
    this.summarized = this.summarized.filter(isKept);
    if (this.summarizedUntilMs < toSec * 1000) this.summarizedUntilMs = -Infinity;
  }

  /** In the shape of `ringsOf`. */
  get rings() {
    const summaries = this.layers.map(() => ({}));
    for (const [timeMs, value] of this.summarized) {
      const layer = this.layerOf(timeMs);
      if (layer < 0) continue;
      const [stepSec] = this.layers[layer];
      const startSec = Math.floor(timeMs / 1000 / stepSec) * stepSec;
      const [min, max, sum, count] = summaries[layer][startSec] ?? [value, value, 0, 0];
      summaries[layer][startSec] = [
        Math.min(min, value),
        Math.max(max, value),
        sum + value,
        count + 1,
      ];
    }
    return [Object.fromEntries(this.raw.map(([ms, value]) => [ms / 1000, value])), ...summaries];
  }

  summarize(sample) {
    if (this.layerOf(sample[0]) < 0) return false;
    this.summarized.push(sample);
    this.summarizedUntilMs = Math.max(this.summarizedUntilMs, sample[0]);
    return true;
  }

  layerOf(timeMs) {
    return this.layers.findIndex(
      ([stepSec, count]) =>
        Math.floor(timeMs / 1000 / stepSec) > Math.floor(this.newestSec / stepSec) - count,
    );
  }
}
