import { z } from 'zod';
import { isUnavailable } from '../base/errors.js';
import { runPaced } from '../system/pace.js';
import type { Method, Peers } from './peers.js';

const statusShape = z.object({
  /** Whether it is reading the log, and can store it. */
  isFollowing: z.boolean(),
  position: z.int(),
  syncedPosition: z.int(),
  /** The newest position that it knows of. */
  newestPosition: z.int(),
  seriesCount: z.int(),
});

/** What an instance says of itself. */
export type Status = z.infer<typeof statusShape>;

export const STATUS: Method<null, Status> = {
  name: 'status',
  request: z.null(),
  answer: statusShape,
};

/** The status of each instance that answers. */
export async function survey(
  peers: Pick<Peers, 'call'>,
  instances: readonly string[],
): Promise<Map<string, Status>> {
  const statuses = new Map<string, Status>();
  const ask = async (instance: string): Promise<void> => {
    try {
      statuses.set(instance, await runPaced(peers.call(instance, STATUS, null)));
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
  };
  await Promise.all(instances.map(ask));
  return statuses;
}
