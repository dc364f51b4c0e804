import type { Alert } from './api.js';
import { byId, element, KeyedChildren, setText } from './dom.js';
import { formatCount, formatTime, formatValue } from './format.js';
import { severityOf } from './regions.js';
import type { Change } from './state.js';

const MAX_ALERTS = 100;

/** The alerts that fire, the worst and then the newest first. Each draws its series. */
export class AlertList {
  private readonly items: KeyedChildren<Alert>;

  constructor(change: Change) {
    const create = ({ id, path }: Alert): HTMLElement => {
      const parts = [element('strong', {}, id), element('span', { class: 'path' }, path)];
      const button = element('button', { type: 'button' }, ...parts, element('small'));
      button.addEventListener('click', () => {
        change({ targets: [path] });
      });
      return element('li', {}, button);
    };
    this.items = new KeyedChildren(byId('alerts', HTMLElement), create, (item, alert) => {
      const { level, value, since } = alert;
      const reading = value === null ? 'no data' : formatValue(value);
      item.className = severityOf(level);
      setText(item.querySelector('small')!, `${level} · ${reading} · ${formatTime(since * 1000)}`);
    });
  }

  show(alerts: readonly Alert[], ruleCount: number): void {
    const rank = ({ level }: Alert): number => Number(severityOf(level) === 'danger');
    const firing = alerts
      .filter(({ state }) => state === 'firing')
      .sort((a, b) => rank(b) - rank(a) || b.since - a.since);
    this.items.show(firing.slice(0, MAX_ALERTS), ({ id, path }) => JSON.stringify([id, path]));
    setText(byId('alert-count', HTMLElement), firing.length > 0 ? formatCount(firing.length) : '');
    setText(byId('alerts-note', HTMLElement), noteOn(firing.length, ruleCount));
  }
}

function noteOn(firingCount: number, ruleCount: number): string {
  if (ruleCount === 0) return 'There are no rules. Add some under "alerts" in the configuration.';
  if (firingCount > MAX_ALERTS) return `and ${formatCount(firingCount - MAX_ALERTS)} more`;
  return firingCount === 0 ? 'None is firing.' : '';
}
