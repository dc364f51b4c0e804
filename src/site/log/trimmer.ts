import type { Link } from '../nats/link.js';
import type { Peers } from '../peers.js';
import type { Membership } from '../placement/membership.js';
import { namesIn, type Roster } from '../placement/roster.js';
import { survey } from '../status.js';

/** The log is cut back once it has this share of its size. What it keeps serves restored backups. */
const TRIM_SHARE = 0.5;
/** From this share on, it is no longer kept for a member that is down, where others have its data. */
const URGENT_SHARE = 0.7;

/** Removes from the log what is safe elsewhere. The leader has one for each term. */
export class Trimmer {
  /** How far each member had stored the log when it last answered. */
  private readonly positions = new Map<string, number>();

  constructor(private readonly link: Link) {}

  async trim(membership: Membership, peers: Peers): Promise<void> {
    const { link, positions } = this;
    const { streams } = link.current().manager;
    const { state, config } = await streams.info(link.names.stream);
    const share = state.bytes / config.max_bytes;
    if (share < TRIM_SHARE) return;

    const statuses = await survey(peers, namesIn(membership.current()));
    // After the survey, so that a holder that has been let go meanwhile does not count.
    const roster = await membership.refresh();
    const reading = [...statuses].filter(([, status]) => status.isFollowing);
    for (const [name, { syncedPosition }] of reading) positions.set(name, syncedPosition);
    const awaited = share < URGENT_SHARE ? namesIn(roster) : reading.map(([name]) => name);
    const halfway = Math.ceil((state.first_seq + state.last_seq) / 2);
    const seq = Math.min(safePosition(roster, positions, awaited), halfway);
    // The entry at that position stays, as a follower recognizes the stream by it.
    if (seq > state.first_seq) await streams.purge(link.names.stream, { seq });
  }
}

/** How far the awaited members have all stored the log, and some holder of each partition has. */
export function safePosition(
  { holders }: Roster,
  positions: ReadonlyMap<string, number>,
  awaited: readonly string[],
): number {
  const positionOf = (name: string): number => positions.get(name) ?? 0;
  const furthest = holders.map((names) => Math.max(...names.map(positionOf)));
  return Math.min(...furthest, ...awaited.map(positionOf));
}
