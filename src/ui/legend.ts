import type { Line } from './api.js';
import type { Picture } from './chart.js';
import { lineColor } from './chart-style.js';
import { byId, element, KeyedChildren, setText } from './dom.js';
import { digitsFor, formatCount, formatTime, formatValue } from './format.js';
import type { Region } from './regions.js';

const MAX_REGIONS = 10;
/** A row's cells, after the name. */
const [UNIT, MIN, MAX, VALUE] = [1, 2, 3, 4];

interface Entry extends Line {
  readonly min?: number;
  readonly max?: number;
  readonly digits?: number;
}

/** The chart in words and numbers: a row for each line, and one for each alert. */
/** The chart in words and numbers: a row for each line, and one for each region. */
export class Legend {
  private readonly table = byId('legend', HTMLTableElement);
  private readonly body = this.table.tBodies[0]!;
  private readonly rows: KeyedChildren<number, HTMLTableRowElement>;
  private lines: readonly Entry[] = [];

  constructor(onPoint: (index: number | undefined) => void) {
    const create = (index: number): HTMLTableRowElement => {
      const cells = [UNIT, MIN, MAX, VALUE].map(() => element('td'));
      const row = element('tr', {}, element('th', { scope: 'row' }), ...cells);
      row.style.setProperty('--color', `var(${lineColor(index)})`);
      row.addEventListener('mouseenter', () => {
        onPoint(index);
      });
      return row;
    };
    this.rows = new KeyedChildren(this.body, create, (row, index) => {
      fill(row, this.lines[index]!);
    });
    this.body.addEventListener('mouseleave', () => {
      onPoint(undefined);
    });
  }

  show({ lines, regions }: Picture): void {
    this.lines = lines.map(entryOf);
    this.table.hidden = lines.length === 0;
    this.rows.show([...lines.keys()], String);
    this.showValuesAt(undefined);

    const items = regions.slice(0, MAX_REGIONS).map(describe);
    const restCount = regions.length - items.length;
    if (restCount > 0) items.push(element('li', {}, `and ${formatCount(restCount)} earlier`));
    byId('regions', HTMLElement).replaceChildren(...items);
  }

  /** Without a time, each line's last value. */
  showValuesAt(timeMs: number | undefined): void {
    setText(byId('value-head', HTMLElement), timeMs === undefined ? 'Last' : formatTime(timeMs));
    for (const [index, { datapoints, digits }] of this.lines.entries()) {
      const point = datapoints.findLast(([value, startMs]) =>
        timeMs === undefined ? value !== null : startMs <= timeMs,
      );
      setText(this.body.rows[index]!.cells[VALUE]!, formatValue(point?.[0], digits));
    }
  }
}

function entryOf(line: Line): Entry {
  const values = line.datapoints.map(([value]) => value).filter((value) => value !== null);
  if (values.length === 0) return line;
  const min = values.reduce((a, b) => Math.min(a, b));
  const max = values.reduce((a, b) => Math.max(a, b));
  return { ...line, min, max, digits: digitsFor(min, max) };
}

function fill({ cells }: HTMLTableRowElement, { target, unit, min, max, digits }: Entry): void {
  setText(cells[0]!, target);
  setText(cells[UNIT]!, unit ?? '');
  setText(cells[MIN]!, formatValue(min, digits));
  setText(cells[MAX]!, formatValue(max, digits));
}

function describe({ kind, name, detail, fromMs, toMs, isOpen }: Region): HTMLElement {
  const from = formatTime(fromMs);
  const ended = toMs > fromMs ? `from ${from} to ${formatTime(toMs)}` : `at ${from}`;
  const text = `${detail && ` ${detail}`}, ${isOpen ? `since ${from}` : ended}`;
  return element('li', { class: kind }, element('strong', {}, name), text);
}
