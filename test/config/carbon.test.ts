import { expect, it } from 'vitest';
import { resolveConfig } from '../../src/config/config.js';
import { buildCarbon, carbonEntry } from '../../src/ingest/carbon/config.js';
import { checkReach } from '../../src/ingest/carbon/settings.js';

/** The settings of Carbon, if the file passes and turns an input on. */
function carbonOf(carbon) {
  const isOn = resolveConfig({ carbon }).inputs.some(({ prepare }) => prepare);
  return isOn ? buildCarbon(carbonEntry.parse(carbon)) : undefined;
}

it('has Carbon off unless the key is there, and then on loopback', () => {
  expect([carbonOf(undefined), carbonOf(null)]).toEqual([undefined, undefined]);
  expect(carbonOf({})).toMatchObject({ host: '127.0.0.1', port: 2003, allowsRemote: false });
  expect(carbonOf({ address: '[::1]:2013' })).toMatchObject({ host: '::1', port: 2013 });
});

it.each([':2003', '0.0.0.0:2003', '[::]:2003'])('takes %s only with allow-remote', (address) => {
  expect(() => carbonOf({ address })).toThrow(/^carbon\.address: .*carbon\.allow-remote/);
  expect(carbonOf({ address, 'allow-remote': true })).toMatchObject({ port: 2003 });
});

it("judges a host's name by its address", () => {
  const settings = carbonOf({ address: 'localhost:2003' });
  expect(() => checkReach(settings, '127.0.0.1')).not.toThrow();
  expect(() => checkReach(settings, '0.0.0.0')).toThrow(/allow-remote/);
});

it('names the nearest key for a misspelt one', () => {
  expect(() => carbonOf({ allow_remote: true })).toThrow(/the nearest is "allow-remote"/);
});
