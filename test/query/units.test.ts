import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { toGrafanaUnit } from '../../src/query/units.js';
import { formattedValueToString, getValueFormat } from '../support/grafana.js';

// Grafana's list of formats asks the browser for its language.
beforeAll(() => void vi.stubGlobal('navigator', { languages: ['en'] }));
afterAll(() => void vi.unstubAllGlobals());

it.each([
  ['B', '1.5 KiB'],
  ['Bytes', '1.5 KiB'],
  ['GB', '1.5 TB'],
  ['MiB', '1.5 GiB'],
  ['kbytes', '1.5 MiB'],
  ['GB/s', '1.5 TB/s'],
  ['MBytes/sec', '1.5 GB/s'],
  ['GF/s', '1.5 TFLOPS'],
  ['MFlops/s', '1.5 GFLOPS'],
  ['mW', '1.5 W'],
  [' W ', '1.5 kW'],
  ['MW', '1.5 GW'],
  ['MHz', '1.5 GHz'],
  ['Percent', '1500.0%'],
  ['degC', '1500.0 °C'],
  ['seconds', '25.0 mins'],
  ['min', '1.0 days'],
  ['m', '1500.0 m'],
  ['ms', '1.5 s'],
  ['constructor', undefined],
  ['apples', '1500.0 apples'],
])('Grafana shows 1,500 of %j as %j', (unit, expected) => {
  const id = toGrafanaUnit(unit);
  if (expected === undefined) expect(id).toBe(unit);
  else expect(formattedValueToString(getValueFormat(id)(1500, 1))).toBe(expected);
});
