import { copyOnClick } from './copy.js';
import { byId, element } from './dom.js';
import { payloadOf, type Change, type State } from './state.js';

/** A field for each target, and the payload that goes with them in Grafana. */
export class TargetEditor {
  private readonly list = byId('targets', HTMLElement);
  private readonly payload = byId('payload', HTMLInputElement);
  /** The targets that the fields were last filled with. Until these change, typing is kept. */
  private shown: string | undefined;

  constructor(private readonly change: Change) {
    copyOnClick(byId('copy-payload', HTMLButtonElement), this.payload);
    byId('add-target', HTMLButtonElement).addEventListener('click', () => {
      (this.inputs.find(({ value }) => value === '') ?? this.addField()).focus();
    });
  }

  show(state: State): void {
    this.payload.value = JSON.stringify(payloadOf(state));
    byId('payload-row', HTMLElement).hidden = this.payload.value === '{}';
    const { targets } = state;
    if (JSON.stringify(targets) === this.shown) return;
    this.shown = JSON.stringify(targets);
    const count = Math.max(targets.length, 1);
    const hadFocus = this.list.contains(document.activeElement);
    for (const row of [...this.list.children].slice(count)) row.remove();
    while (this.inputs.length < count) this.addField();
    for (const [index, input] of this.inputs.entries()) input.value = targets[index] ?? '';
    if (hadFocus && !this.list.contains(document.activeElement)) this.inputs.at(-1)?.focus();
  }

  private get inputs(): HTMLInputElement[] {
    return [...this.list.querySelectorAll('input')];
  }

  private addField(): HTMLInputElement {
    const input = element('input', {
      'aria-label': 'Target',
      placeholder: 'A path, a pattern such as cluster.*.load, or sumSeries(cluster.*.load)',
      spellcheck: false,
      autocomplete: 'off',
      autocapitalize: 'off',
    });
    const copy = element('button', { type: 'button' }, 'Copy');
    const remove = element(
      'button',
      { type: 'button', class: 'icon', 'aria-label': 'Remove', title: 'Remove' },
      '×',
    );
    copyOnClick(copy, input);
    input.addEventListener('change', () => {
      this.commit();
    });
    remove.addEventListener('click', () => {
      input.value = '';
      this.shown = undefined;
      this.commit();
    });
    this.list.append(element('div', { class: 'field' }, input, copy, remove));
    return input;
  }

  private commit(): void {
    this.change({ targets: this.inputs.map(({ value }) => value).filter((text) => text.trim()) });
  }
}
