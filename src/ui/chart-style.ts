// How the chart looks. Its colours are the style sheet's, so they follow light and dark.
import { dayAndTime, formatTicks } from './format.js';
import { REGION_KINDS, type Region } from './regions.js';
import uPlot from './uplot.js';

const LINE_COLOR_COUNT = 8;
const FONT = '12px system-ui, sans-serif';
const CHARACTER_WIDTH = 7.5;
const DAY_SEC = 86_400;

/** The name of a custom property. */
export function lineColor(index: number): string {
  return `--line-${index % LINE_COLOR_COUNT}`;
}

function colorOf(property: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(property);
}

export function seriesStyle(index: number, count: number): uPlot.Series {
  const color = colorOf(lineColor(index));
  return {
    stroke: color,
    fill: count === 1 ? `${color}18` : undefined,
    width: count > LINE_COLOR_COUNT ? 1 : 1.5,
    points: { show: false, size: 5, fill: color, filter: dottedPoints },
  };
}

export function axesStyle(): uPlot.Axis[] {
  const shared = {
    font: FONT,
    stroke: colorOf('--muted'),
    grid: { stroke: colorOf('--grid'), width: 1 },
    ticks: { show: false },
  };
  const widthOf = (labels: string[] | null): number =>
    16 + CHARACTER_WIDTH * Math.max(2, ...(labels ?? []).map(({ length }) => length));
  return [
    { ...shared, size: 44, space: 80, values: timeLabels },
    { ...shared, size: (_, labels) => widthOf(labels), values: (_, ticks) => formatTicks(ticks) },
  ];
}

/** One path for each kind, so that a hundred alerts at once are no darker than one. */
export function paintRegions(plot: uPlot, regions: readonly Region[]): void {
  const { ctx, bbox } = plot;
  const xOf = (timeMs: number): number =>
    Math.min(Math.max(plot.valToPos(timeMs / 1000, 'x', true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  for (const kind of REGION_KINDS) {
    const [areas, bars] = [new Path2D(), new Path2D()];
    for (const { fromMs, toMs } of regions.filter((region) => region.kind === kind)) {
      const width = Math.max(xOf(toMs) - xOf(fromMs), 2 * uPlot.pxRatio);
      const left = Math.min(xOf(fromMs), bbox.left + bbox.width - width);
      areas.rect(left, bbox.top, width, bbox.height);
      // An instant is too narrow to be seen as a shade, so it is a line.
      bars.rect(left, bbox.top, width, toMs > fromMs ? 3 * uPlot.pxRatio : bbox.height);
    }
    ctx.fillStyle = colorOf(`--${kind}`);
    ctx.globalAlpha = 0.14;
    ctx.fill(areas);
    ctx.globalAlpha = 1;
    ctx.fill(bars);
  }
  ctx.restore();
}

/** The day shows beneath the time wherever it changes. */
function timeLabels(
  _plot: uPlot,
  ticksSec: number[],
  _axis: number,
  _space: number,
  stepSec: number,
): string[] {
  const moments = ticksSec.map((tick) => dayAndTime(tick * 1000));
  return moments.map(([day, time], index) => {
    if (stepSec >= DAY_SEC) return day;
    const clock = stepSec < 60 ? time : time.slice(0, 5);
    return day === moments[index - 1]?.[0] ? clock : `${clock}\n${day}`;
  });
}

/**
 * One or two values between gaps make too short a line to see, as when a door opens and shuts, so
 * they get dots. Undefined is another series' time.
 */
function dottedPoints(plot: uPlot, series: number): number[] {
  const values = plot.data[series] as (number | null | undefined)[];
  const own = [...values.keys()].filter((index) => values[index] !== undefined);
  const hasValue = (at: number): boolean => typeof values[own[at] ?? -1] === 'number';
  const hasThreeFrom = (at: number): boolean =>
    hasValue(at) && hasValue(at + 1) && hasValue(at + 2);
  return own.filter((_, at) => hasValue(at) && ![at - 2, at - 1, at].some(hasThreeFrom));
}
