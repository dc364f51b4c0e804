// What one series should answer, from maps and lists and with no thought for speed.

const total = (values) => values.reduce((sum, value) => sum + value, 0);
const floorTo = (value, step) => Math.floor(value / step) * step;

export const RANGES = {
  Bit: [0, 1],
  Int8: [-128, 127],
  Int16: [-32_768, 32_767],
  Int32: [-2_147_483_648, 2_147_483_647],
  Int64: [-(2 ** 63), 2 ** 63],
  Uint8: [0, 255],
  Uint16: [0, 65_535],
  Uint32: [0, 4_294_967_295],
  Uint64: [0, 2 ** 64],
  Float: [-3.4028234e38, 3.4028234e38],
  Double: [-Number.MAX_VALUE, Number.MAX_VALUE],
};

const MODIFY = {
  last: (_, value) => value,
  first: (held) => held,
  max: Math.max,
  min: Math.min,
  avg: (held, value) => (held + value) / 2,
  sum: (held, value) => held + value,
};

/** Each takes a row's cells in the order of time, and a cell is a list of samples. */
const AGGREGATE = {
  first: (cells) => total(cells[0]) / cells[0].length,
  last: (cells) => total(cells.at(-1)) / cells.at(-1).length,
  max: (cells) => Math.max(...cells.flat()),
  min: (cells) => Math.min(...cells.flat()),
  sum: (cells) => total(cells.flat()),
  avg: (cells) => total(cells.flat()) / cells.flat().length,
};

export class NaiveSeries {
  newest = -Infinity;
  oldest = Infinity;
  writes = 0;
  /** With `summary`: the samples that are older than the finest layer. */
  aged = [];

  /** `layers` is a list of `{ step, length }`, where each step divides the next. */
  constructor(layers, storage, keep) {
    Object.assign(this, { storage, keep });
    this.layers = layers.map((layer) => ({ ...layer, cells: new Map() }));
  }

  windowStart({ step, length }, newest = this.newest) {
    return floorTo(newest, step) - (length - 1) * step;
  }

  round(value) {
    if (this.storage === 'Double') return value;
    return this.storage === 'Float' ? Math.fround(value) : Math.trunc(value);
  }

  write(time, given, modifier) {
    const [low, high] = RANGES[this.storage];
    const fits = (value) => value >= low && value <= high;
    const value = this.round(given);
    const newest = Math.max(this.newest, time);
    const reaching = this.layers.filter((layer) => time >= this.windowStart(layer, newest));
    const changes = reaching
      .filter((layer) => this.keep === 'value' || layer === this.layers[0])
      .map(({ cells, step }) => {
        const start = floorTo(time, step);
        return {
          cells,
          start,
          next: cells.has(start) ? MODIFY[modifier](cells.get(start), value) : value,
        };
      });
    if (!fits(given) || !changes.every(({ next }) => fits(next))) return 'out-of-range';
    if (reaching.length === 0) return 'too-old';

    for (const { cells, start, next } of changes) cells.set(start, this.round(next));
    if (changes.length === 0) this.aged.push({ time, value });
    this.newest = newest;
    this.oldest = Math.min(this.oldest, time);
    this.writes++;
    for (const layer of this.layers) {
      for (const [start, held] of layer.cells) {
        if (start >= this.windowStart(layer)) continue;
        layer.cells.delete(start);
        if (this.keep === 'summary') this.aged.push({ time: start, value: held });
      }
    }
    return 'stored';
  }

  read(start, end, step, func) {
    const first = floorTo(start, step);
    const rows = Array.from({ length: Math.floor((end - first) / step) + 1 }, () => []);
    const cells = this.keep === 'value' ? this.valueCells(first) : this.summaryCells();
    for (const cell of cells.sort((a, b) => a.start - b.start)) {
      if (cell.start < first && cell.end <= start) continue;
      const home = Math.max(0, Math.floor((cell.start - first) / step));
      for (const [index, row] of rows.entries()) {
        const isWithin = index > home && first + (index + 1) * step <= cell.end;
        if (index === home || (isWithin && func !== 'sum')) row.push(cell.samples);
      }
    }
    return rows.map((row) => (row.length === 0 ? null : AGGREGATE[func](row)));
  }

  /** Starts in the finest layer that reaches far enough, and hands over on the coarser's cells. */
  valueCells(from) {
    const starts = this.layers.map((layer) => this.windowStart(layer));
    const needed = Math.max(from, this.oldest, Math.min(...starts));
    const found = [];
    let lower = -Infinity;
    for (let index = starts.findIndex((start) => start <= needed); index >= 0; index--) {
      const { step, cells } = this.layers[index];
      const upper = index === 0 ? Infinity : Math.ceil(starts[index - 1] / step) * step;
      for (const [start, value] of cells) {
        if (start >= lower && start < upper)
          found.push({ start, end: start + step, samples: [value] });
      }
      lower = Math.max(lower, upper);
    }
    return found;
  }

  /** Each sample is in the finest layer whose window has its time. */
  summaryCells() {
    const starts = this.layers.map((layer) => this.windowStart(layer));
    const recent = [...this.layers[0].cells].map(([time, value]) => ({ time, value }));
    const cells = new Map();
    for (const { time, value } of [...this.aged, ...recent]) {
      const index = starts.findIndex((start) => time >= start);
      if (index < 0) continue;
      const { step } = this.layers[index];
      const start = floorTo(time, step);
      const key = `${index}:${start}`;
      const end = Math.min(start + step, ...starts.slice(0, index));
      if (!cells.has(key)) cells.set(key, { start, end, samples: [] });
      cells.get(key).samples.push(value);
    }
    return [...cells.values()];
  }
}
