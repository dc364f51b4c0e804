import type { Rule } from './answers.js';
import { byId, element, KeyedChildren, setText } from './dom.js';

/** The rules that match no series, as "None is firing" says nothing of those. */
export class UnmatchedRules {
  private readonly items = new KeyedChildren<Rule>(
    byId('unmatched-rules', HTMLElement),
    ({ id }) => element('li', {}, element('strong', {}, id), ' ', element('span')),
    (item, { path }) => {
      setText(item.querySelector('span')!, path);
    },
  );

  show(rules: readonly Rule[]): void {
    byId('unmatched', HTMLElement).hidden = rules.length === 0;
    this.items.show(rules, ({ id }) => id);
  }
}
