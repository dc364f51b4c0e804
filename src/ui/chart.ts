import type { Line } from './api.js';
import { axesStyle, paintRegions, seriesStyle } from './chart-style.js';
import { MOVES, periodAround, type Move, type Period } from './range.js';
import type { Region } from './regions.js';
import uPlot from './uplot.js';

const MOVE_BY_KEY: Partial<Record<string, Move>> = {
  '+': MOVES['zoom-in'],
  '=': MOVES['zoom-in'],
  '-': MOVES['zoom-out'],
  PageUp: MOVES.earlier,
  PageDown: MOVES.later,
};

export interface Picture {
  readonly lines: readonly Line[];
  readonly regions: readonly Region[];
  readonly period: Period;
}

export interface ChartEvents {
  readonly onSelect: (period: Period) => void;
  readonly onMove: (move: Move) => void;
  /** Undefined when the cursor has left. */
  readonly onCursor: (timeMs: number | undefined) => void;
}

/** uPlot, sized to its box. It never zooms by itself, as a new range needs finer data. */
export class Chart {
  private plot: uPlot | undefined;
  private picture: Picture = { lines: [], regions: [], period: { fromMs: 0, toMs: 1 } };

  constructor(
    private readonly box: HTMLElement,
    private readonly events: ChartEvents,
  ) {
    new ResizeObserver(() => this.plot?.setSize(this.size)).observe(box);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => {
      if (this.plot) this.rebuild();
    });
    box.addEventListener('keydown', (event) => {
      const isBrowsers = event.ctrlKey || event.metaKey || event.altKey;
      if (!isBrowsers && this.press(event.key)) event.preventDefault();
    });
    box.addEventListener('blur', () => this.plot?.setCursor({ left: -10, top: -10 }));
    box.addEventListener('dblclick', () => {
      events.onMove(MOVES['zoom-out']);
    });
  }

  show(picture: Picture): void {
    this.picture = picture;
    // A plot that stays keeps its cursor, and a drag that is under way.
    if (this.plot?.series.length === picture.lines.length + 1) this.plot.setData(this.data);
    else this.rebuild();
  }

  /** Dims all lines but one, or none. */
  highlight(index: number | undefined): void {
    this.plot?.setSeries(index === undefined ? null : index + 1, { focus: true });
  }

  private get size(): { width: number; height: number } {
    return { width: this.box.clientWidth, height: this.box.clientHeight };
  }

  /** Series of different steps share one list of times, and only their own nulls are gaps. */
  private get data(): uPlot.AlignedData {
    const tables = this.picture.lines.map(({ datapoints }): uPlot.AlignedData => [
      datapoints.map(([, timeMs]) => timeMs / 1000),
      datapoints.map(([value]) => value),
    ]);
    return uPlot.join(tables);
  }

  private rebuild(): void {
    this.plot?.destroy();
    this.plot = this.picture.lines.length > 0 ? this.create() : undefined;
  }

  private create(): uPlot {
    const { lines } = this.picture;
    const options: uPlot.Options = {
      ...this.size,
      padding: [12, 32, 0, 0],
      legend: { show: false },
      focus: { alpha: 0.2 },
      cursor: { y: false, drag: { setScale: false, dist: 4 }, bind: { dblclick: () => null } },
      scales: {
        x: { range: () => [this.picture.period.fromMs / 1000, this.picture.period.toMs / 1000] },
      },
      axes: axesStyle(),
      series: [{}, ...lines.map((_, index) => seriesStyle(index, lines.length))],
      hooks: {
        drawAxes: [
          (plot) => {
            paintRegions(plot, this.picture.regions);
          },
        ],
        setSelect: [this.select.bind(this)],
        setCursor: [
          ({ cursor, data }) => {
            const timeSec = data[0][cursor.idx ?? -1];
            this.events.onCursor(timeSec === undefined ? undefined : timeSec * 1000);
          },
        ],
      },
    };
    return new uPlot(options, this.data, this.box);
  }

  private select(plot: uPlot): void {
    const { left, width } = plot.select;
    if (width === 0) return;
    const fromMs = plot.posToVal(left, 'x') * 1000;
    const toMs = plot.posToVal(left + width, 'x') * 1000;
    plot.setSelect({ left: 0, top: 0, width: 0, height: 0 }, false);
    this.events.onSelect(periodAround((fromMs + toMs) / 2, toMs - fromMs));
  }

  /** Returns whether the key was the chart's. */
  private press(key: string): boolean {
    const move = MOVE_BY_KEY[key];
    if (move) this.events.onMove(move);
    return move !== undefined || this.stepCursor(key);
  }

  private stepCursor(key: string): boolean {
    const { plot } = this;
    if (!plot) return false;
    const [timesSec] = plot.data;
    // The first row can begin before the period does.
    const first = (timesSec[0] ?? 0) * 1000 < this.picture.period.fromMs ? 1 : 0;
    const last = timesSec.length - 1;
    const index = plot.cursor.idx ?? last + 1;
    const place = { ArrowLeft: index - 1, ArrowRight: index + 1, Home: first, End: last }[key];
    if (place === undefined) return false;
    const timeSec = timesSec[Math.min(Math.max(place, first), last)];
    if (timeSec !== undefined) plot.setCursor({ left: plot.valToPos(timeSec, 'x'), top: 0 });
    return true;
  }
}
