import { byId } from './dom.js';
import { formatTime } from './format.js';
import { MOVES, type Move } from './range.js';
import type { Change, State } from './state.js';

/** The controls above the chart. */
export class Toolbar {
  private readonly range = byId('range', HTMLSelectElement);
  /** Stands for a range that is not in the list. */
  private readonly custom = byId('custom-range', HTMLOptionElement);
  private readonly aggregate = byId('aggregate', HTMLSelectElement);
  private readonly rollup = byId('rollup', HTMLSelectElement);
  private readonly live = byId('live', HTMLInputElement);

  constructor(change: Change, onMove: (move: Move) => void) {
    for (const key of ['range', 'aggregate', 'rollup'] as const) {
      this[key].addEventListener('change', () => {
        change({ [key]: this[key].value });
      });
    }
    this.live.addEventListener('change', () => {
      change({ isLive: this.live.checked });
    });
    for (const [id, move] of Object.entries(MOVES)) {
      byId(id, HTMLButtonElement).addEventListener('click', () => {
        onMove(move);
      });
    }
  }

  show({ range, aggregate, rollup, isLive }: State): void {
    const listed = [...this.range.options].find(({ value }) => value === range);
    this.custom.hidden = this.custom.disabled = listed !== undefined;
    this.custom.text =
      typeof range === 'string'
        ? `Last ${range}`
        : `${formatTime(range.fromMs)} to ${formatTime(range.toMs)}`;
    (listed ?? this.custom).selected = true;
    this.aggregate.value = aggregate;
    this.rollup.value = rollup;
    this.live.checked = isLive;
  }
}
