import type { Instance, Site } from './api.js';
import { byId, element, KeyedChildren, setText } from './dom.js';
import { formatCount } from './format.js';

/** A site's members, with their lag and their moves. */
export class SitePanel {
  private readonly rows = new KeyedChildren<Instance>(
    byId('members', HTMLElement),
    ({ name }) => {
      const head = element('th', { scope: 'row' }, name, ' ', element('small'));
      return element('tr', {}, head, element('td'), element('td'), element('td'));
    },
    (row, instance) => {
      row.classList.toggle('down', !instance.isUp);
      setText(row.querySelector('small')!, stateOf(instance));
      const counts = [instance.partitions, instance.series, instance.lag];
      for (const [at, cell] of row.querySelectorAll('td').entries()) {
        const count = counts[at] ?? null;
        setText(cell, count === null ? '–' : formatCount(count));
      }
    },
  );

  /** A single server has no site to show. */
  show(site: Site | undefined): void {
    byId('site', HTMLElement).hidden = site === undefined;
    if (site === undefined) return;
    const { name, instance, replicas, isSettled, unreachablePartitions } = site;
    const state = isSettled ? 'Settled' : 'Moving partitions';
    const copies = replicas === 1 ? '1 replica' : `${replicas} replicas`;
    setText(byId('site-name', HTMLElement), name);
    setText(byId('site-note', HTMLElement), `${state}, with ${copies}. Answered by ${instance}.`);
    setText(
      byId('site-problem', HTMLElement),
      unreachablePartitions > 0 ? `Partitions out of reach: ${unreachablePartitions}` : '',
    );
    this.rows.show(site.instances, (one) => one.name);
  }
}

function stateOf({ isUp, isLeader, isLeaving, incoming, outgoing }: Instance): string {
  const states = [
    isUp ? 'up' : 'down',
    isLeader && 'leader',
    isLeaving && 'leaving',
    incoming > 0 && `${incoming} to get`,
    outgoing > 0 && `${outgoing} to hand over`,
  ];
  return states.filter(Boolean).join(', ');
}
