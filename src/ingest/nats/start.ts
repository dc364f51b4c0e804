import { once } from 'node:events';
import type { InputContext, RunningInput, SiteInputs } from '../input.js';
import { NatsIngester } from './ingester.js';
import { NatsLink } from './link.js';
import { natsMetrics } from './metrics.js';
import { readsStream, type NatsSettings } from './settings.js';

/** What the keys of all notes of this input start with. */
const NOTE_PREFIX = 'nats';

export function startLinks(
  connections: readonly NatsSettings[],
  context: InputContext,
): RunningInput {
  const { appender, writer, log, site } = context;
  const ingester = new NatsIngester(appender, writer, log);
  const links = new Set<NatsLink>();
  const ids = new Set<string>();

  function link(settings: NatsSettings, own = ingester): NatsLink {
    const made = new NatsLink(settings, own);
    links.add(made);
    return made;
  }

  /** The instances share the messages without a stream, and one of them reads each stream. */
  function linkInSite(settings: NatsSettings, site: SiteInputs): { stop(): Promise<void> }[] {
    const plain = settings.subscriptions.filter((subscription) => !readsStream(subscription));
    const readers = settings.subscriptions.filter(readsStream).map((subscription) => {
      // Instances can list the same servers in other words, so those are no part of the id.
      let id = JSON.stringify(subscription);
      while (ids.has(id)) id += '+';
      ids.add(id);
      return site.runOnOne(id, NOTE_PREFIX, async (own, ending) => {
        const ended = once(ending, 'abort');
        const made = link(
          { ...settings, subscriptions: [subscription] },
          new NatsIngester(own, writer, log, ingester.counts),
        );
        await ended;
        await made.stop();
        links.delete(made);
      });
    });
    return [
      link({ ...settings, subscriptions: plain, queueGroup: `ringtree-${site.name}` }),
      ...readers,
    ];
  }

  const parts = connections.flatMap((settings) =>
    site ? linkInSite(settings, site) : link(settings),
  );
  return {
    metrics: natsMetrics(links, ingester),
    async stop() {
      await Promise.all(parts.map((part) => part.stop()));
    },
  };
}
