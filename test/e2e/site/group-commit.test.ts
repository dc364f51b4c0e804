import { expect } from 'vitest';
import { itWithProgram } from '../../support/programs.js';
import { natsCluster, siteOn } from '../../support/site.js';
import { range } from '../../support/store.js';

itWithProgram(
  'nats-server',
  'writes that share an entry each hear of their own refusals',
  async () => {
    const schemes = [{ pattern: '*', retentions: '1s:1m' }];
    const [a] = await siteOn(await natsCluster('nats-server'), {}, { schemes }).start('a', 'b');
    const nowSec = Math.floor(Date.now() / 1000);
    const lineOf = (n, timeSec) => `m${n},cluster=c,host=h${n % 3} value=1 ${timeSec}`;
    const isLate = range(60, (n) => n % 4 === 1);
    await a.write(isLate.map((_, n) => lineOf(n, nowSec)));

    const answers = await Promise.all(
      isLate.map((late, n) => a.post('/api/write', lineOf(n, late ? nowSec - 3600 : nowSec + 1))),
    );
    expect(answers.map(({ status }) => status)).toEqual(isLate.map((late) => (late ? 400 : 200)));
    for (const [n, answer] of answers.entries()) {
      if (isLate[n]) expect((await answer.json()).message).toContain(`.m${n}"`);
    }
    expect(await a.metric('site_entries_published_total')).toBeLessThan(isLate.length);
  },
);
