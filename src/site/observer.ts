import type { Link } from './nats/link.js';
import type { Peers } from './peers.js';
import type { Membership } from './placement/membership.js';
import { namesIn } from './placement/roster.js';
import { survey } from './status.js';

/** Keeps recent figures of the whole site at hand, as `/metrics` cannot wait for NATS. */
export class Observer {
  upCount = 0;
  /** Of the instances that are up, with each replica counted. */
  seriesCount = 0;
  endPosition = 0;
  logBytes = 0;

  constructor(
    private readonly link: Link,
    private readonly peers: Peers,
    private readonly membership: Membership,
  ) {}

  async look(): Promise<void> {
    const { link, peers, membership } = this;
    const names = namesIn(membership.current());
    const statuses = [...(await survey(peers, names)).values()];
    this.upCount = statuses.length;
    this.seriesCount = statuses.reduce((sum, { seriesCount }) => sum + seriesCount, 0);
    const { state } = await link.current().manager.streams.info(link.names.stream);
    [this.endPosition, this.logBytes] = [state.last_seq, state.bytes];
  }
}
