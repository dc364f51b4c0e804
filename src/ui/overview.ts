import type { Status } from './answers.js';
import { serverUrl } from './api.js';
import { byId, setText } from './dom.js';
import { formatBytes, formatCount } from './format.js';

/** The figures in the header, and for an empty store, how to fill it. */
export function showOverview(status: Status, needsToken: boolean): void {
  const { version, series, usedBytes, limitBytes } = status;
  byId('figures', HTMLElement).hidden = false;
  setText(byId('version', HTMLElement), version);
  const count = series === undefined ? 'Some series out of reach' : `${formatCount(series)} series`;
  setText(byId('series-count', HTMLElement), count);
  const memory = `${formatBytes(usedBytes)} of ${formatBytes(limitBytes)}`;
  setText(byId('memory-text', HTMLElement), memory);
  byId('memory', HTMLMeterElement).value = usedBytes / limitBytes;

  byId('empty', HTMLElement).hidden = series !== 0;
  byId('graph', HTMLElement).hidden = series === 0;
  byId('first-write', HTMLInputElement).value = firstWrite(status, needsToken);
}

function firstWrite({ declaredMetric }: Status, needsToken: boolean): string {
  const login = needsToken ? ' -H "Authorization: Bearer $(ringtree token --scope write)"' : '';
  const key = declaredMetric
    ? `${declaredMetric},cluster=demo,host=n1`
    : 'house.boiler.temperature';
  return `curl${login} -d '${key} value=61.5' ${serverUrl('api/write').href}`;
}
