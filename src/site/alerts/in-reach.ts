// A query fails as a whole where a partition is missing. A rule judges each match by itself, so it
// can go on for the others.
import { isUnavailable } from '../../base/errors.js';
import type { Work } from '../../base/work.js';
import type { TreeNode } from '../../query/descriptions.js';
import type { Querier } from '../../query/querier.js';
import type { Store } from '../../store/store.js';
import type { Partitions } from '../partitions.js';
import type { Peers, Share } from '../peers.js';
import { LocalData } from '../read/local-share.js';
import { Holders } from '../read/procedure.js';
import { SiteTree } from '../read/site-tree.js';

/** Makes a search for those matches of a pattern that lie whole in a partition which is in reach. */
export function searchInReach(
  peers: Peers,
  store: Store,
  local: Querier,
): (pattern: string) => Work<TreeNode[]> {
  const { depth } = peers;
  const tree = new SiteTree(new Holders(leniently(peers), new LocalData(store, depth)), local);
  return function* (pattern) {
    const nodes = yield* tree.findNodes({ pattern });
    return nodes.filter(({ kind, segments }) => kind !== 'level' && segments.length > depth);
  };
}

/** The same peers, whose `gather` leaves out what is missing. */
function leniently(peers: Peers): Peers {
  return {
    get self(): string {
      return peers.self;
    },
    depth: peers.depth,
    barrier: peers.barrier.bind(peers),
    call: peers.call.bind(peers),
    serve: peers.serve.bind(peers),
    whileHolding: peers.whileHolding.bind(peers),
    *gather<T>(partitions: Partitions, position: number, ask: (share: Share) => Work<T>) {
      const results: T[] = [];
      try {
        yield* peers.gather(partitions, position, function* (share) {
          results.push(yield* ask(share));
        });
      } catch (error) {
        if (!isUnavailable(error)) throw error;
      }
      return results;
    },
  };
}
