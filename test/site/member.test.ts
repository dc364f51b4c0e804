import { describe, expect, it, vi } from 'vitest';
import { ready } from '../../src/base/work.js';
import { Member } from '../../src/site/member.js';
import { Holding } from '../../src/site/placement/holdings.js';
import { EVERYTHING, found } from '../../src/site/placement/roster.js';
import { STATUS } from '../../src/site/status.js';
import { runPaced } from '../../src/system/pace.js';
import { createLog } from '../support/log.js';
import { createStore } from '../support/store.js';

/** A member that has stored 90 entries. It is not started, and so needs no NATS. */
async function createMember() {
  const site = { nats: { address: 'nats://127.0.0.1' } };
  const { config, store, appender } = createStore({ site });
  const member = new Member(config.site, { store, local: appender, log: createLog().log });
  await member.load('a', undefined);
  member.membership.roster = found(member.membership.self, config.site);
  member.holdings.set(EVERYTHING, Holding.WHOLE);
  member.place.jumpTo({ position: 90 });
  await member.place.sync();
  return member;
}

describe('a member', () => {
  it('vouches for no entry while the roster lists a partition that it has lost', async () => {
    const { peers, holdings } = await createMember();
    const status = () => runPaced(peers.call('a', STATUS, null));
    expect(await status()).toMatchObject({ position: 90, syncedPosition: 90 });
    holdings.set([7], Holding.NONE);
    expect(await status()).toMatchObject({ position: 90, syncedPosition: 0 });
  });

  it('does not hold its log for a donor that has stopped reading it', async () => {
    const { caller, place, receiver } = await createMember();
    vi.spyOn(caller, 'call').mockReturnValue(ready({ isFollowing: false, position: 80 }));
    const hold = vi.spyOn(place, 'hold');
    await expect(runPaced(receiver.copy('b', [7]))).rejects.toThrow('b is behind the log');
    expect(hold).not.toHaveBeenCalled();
  });
});
