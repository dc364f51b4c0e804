// The tree's rows, with the roles and the keys of WAI-ARIA's tree pattern.
import { element, KeyedChildren, setAttributes, setText } from './dom.js';
import type { Row } from './tree-model.js';

const PAGE_ROWS = 10;

/** `adds` is whether a series should join the others, and not replace them. */
export type Activate = (row: Row, adds: boolean) => void;

export class TreeView {
  private rows: readonly Row[] = [];
  /** The one row that Tab stops at. */
  private currentKey: string | undefined;
  private readonly items: KeyedChildren<Row>;
  private picked: readonly string[] = [];

  constructor(
    private readonly list: HTMLElement,
    private readonly activate: Activate,
  ) {
    this.items = new KeyedChildren<Row>(
      list,
      (row) => this.create(row),
      (item, row) => {
        this.update(item, row);
      },
    );
    list.addEventListener('keydown', (event) => {
      if (!event.altKey && this.press(event)) event.preventDefault();
    });
  }

  show(rows: readonly Row[], picked: readonly string[]): void {
    const hadFocus = this.list.contains(document.activeElement);
    // Where the current row is gone, the one in its place takes over: after "Show more", the next.
    if (!rows.some(({ key }) => key === this.currentKey)) {
      this.currentKey = (hadFocus ? (rows[this.index] ?? rows.at(-1)) : rows[0])?.key;
    }
    this.rows = rows;
    this.picked = picked;
    this.items.show(rows, ({ key }) => key);
    if (hadFocus && !this.list.contains(document.activeElement)) this.focus(this.index);
  }

  focus(index: number): void {
    const row = this.rows[Math.min(Math.max(index, 0), this.rows.length - 1)];
    if (row) this.items.get(row.key)?.focus();
  }

  /** Scrolls the tree alone. `scrollIntoView` would move the page too. */
  scrollToPicked(): void {
    const { list } = this;
    const item = list.querySelector<HTMLElement>('[aria-selected="true"]');
    if (!item) return;
    const top = item.offsetTop - list.scrollTop;
    const isInView = top >= 0 && top + item.offsetHeight <= list.clientHeight;
    if (!isInView) list.scrollTop = item.offsetTop - list.clientHeight / 2;
  }

  private get index(): number {
    return this.rows.findIndex(({ key }) => key === this.currentKey);
  }

  private create({ key, kind, label, depth }: Row): HTMLElement {
    const mark = element('span', { class: 'mark', 'aria-hidden': true });
    const item = element(
      'div',
      { role: 'treeitem', class: kind, 'aria-level': depth + 1 },
      mark,
      element('span', { class: 'label' }, label),
      element('span', { class: 'detail' }),
    );
    item.addEventListener('focus', () => {
      this.items.get(this.currentKey ?? '')?.setAttribute('tabindex', '-1');
      this.currentKey = key;
      item.tabIndex = 0;
    });
    item.addEventListener('click', ({ target, ctrlKey, metaKey, shiftKey }) => {
      const row = this.rows.find((one) => one.key === key);
      if (row) this.activate(row, target === mark || ctrlKey || metaKey || shiftKey);
    });
    return item;
  }

  private update(item: HTMLElement, { key, kind, path, label, detail, depth, isOpen }: Row): void {
    const isPickable = kind === 'series' || kind === 'roll-up';
    setAttributes(item, {
      tabindex: key === this.currentKey ? 0 : -1,
      title: isPickable || kind === 'level' ? path : undefined,
      'aria-level': depth + 1,
      'aria-expanded': isOpen,
      'aria-selected': isPickable ? this.picked.includes(path) : undefined,
    });
    item.style.setProperty('--depth', String(depth));
    setText(item.children[1]!, label);
    setText(item.children[2]!, detail);
  }

  /** Returns whether the key was the tree's. */
  private press({ key }: KeyboardEvent): boolean {
    const { index, rows } = this;
    const row = rows[index];
    if (!row) return false;
    const opens = key === 'ArrowRight' && row.isOpen === false;
    const closes = key === 'ArrowLeft' && row.isOpen === true;
    if (key === 'Enter' || key === ' ' || opens || closes) {
      this.activate(row, key === ' ');
      return true;
    }
    const parent = rows.findLastIndex(({ depth }, at) => at < index && depth < row.depth);
    const places: Partial<Record<string, number>> = {
      ArrowDown: index + 1,
      ArrowUp: index - 1,
      ArrowRight: row.isOpen ? index + 1 : index,
      ArrowLeft: parent < 0 ? index : parent,
      PageDown: index + PAGE_ROWS,
      PageUp: index - PAGE_ROWS,
      Home: 0,
      End: rows.length - 1,
    };
    const place = places[key];
    if (place !== undefined) this.focus(place);
    return place !== undefined;
  }
}
