import type { Api } from './api.js';
import { byId, setText } from './dom.js';
import { currentState, type Change } from './state.js';
import { TreeModel, type Row } from './tree-model.js';
import { TreeView } from './tree-view.js';

const TYPING_PAUSE_MS = 150;

/** The search field and the tree beneath it. */
export class TreePanel {
  private readonly input = byId('search', HTMLInputElement);
  private readonly model: TreeModel;
  private readonly view: TreeView;
  private typingTimer: number | undefined;
  private searched = '';

  constructor(
    private readonly api: Api,
    private readonly change: Change,
    report: (work: Promise<void>) => void,
  ) {
    this.model = new TreeModel(api);
    this.view = new TreeView(byId('tree', HTMLElement), (row, adds) => {
      report(this.activate(row, adds));
    });
    this.input.addEventListener('input', () => {
      clearTimeout(this.typingTimer);
      this.typingTimer = setTimeout(() => {
        this.typingTimer = undefined;
        change({ search: this.input.value });
      }, TYPING_PAUSE_MS);
    });
    this.input.addEventListener('keydown', (event) => {
      if (event.key !== 'ArrowDown' && event.key !== 'Enter') return;
      event.preventDefault();
      this.view.focus(0);
    });
    document.addEventListener('keydown', (event) => {
      const isTyping = event.target instanceof HTMLInputElement && event.target.type !== 'checkbox';
      if (event.key !== '/' || isTyping || event.ctrlKey || event.metaKey) return;
      event.preventDefault();
      this.input.focus();
      this.input.select();
    });
  }

  /** Follows the URL. */
  async sync(): Promise<void> {
    const { search } = currentState();
    if (this.typingTimer === undefined) this.input.value = search;
    this.render();
    if (search === this.searched) return;
    this.searched = search;
    await this.model.search(search).catch((error: unknown) => {
      // So that the next refresh tries again.
      this.searched = '';
      throw error;
    });
    this.render();
  }

  async reload(): Promise<void> {
    await this.model.reload();
    this.render();
  }

  /** Opens the tree down to what is drawn. */
  async reveal(): Promise<void> {
    for (const path of await this.api.paths(currentState().targets)) await this.model.reveal(path);
    this.render();
    this.view.scrollToPicked();
  }

  private async activate(row: Row, adds: boolean): Promise<void> {
    if (row.isOpen !== undefined) await this.model.toggle(row);
    else if (row.kind === 'more') await this.model.showMore(row);
    else if (row.kind !== 'note') this.pick(row.path, adds);
    this.render();
  }

  private pick(path: string, adds: boolean): void {
    const kept = adds ? currentState().targets : [];
    const others = kept.filter((target) => target !== path);
    this.change({ targets: kept.includes(path) ? others : [...others, path] });
  }

  private render(): void {
    const { rows, isSearch } = this.model;
    this.view.show(rows, currentState().targets);
    const note = isSearch && rows.length === 0 ? 'No path has all of these words.' : '';
    setText(byId('tree-note', HTMLElement), note);
  }
}
