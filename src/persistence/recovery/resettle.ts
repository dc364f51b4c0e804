// Gives a renamed series the settings of its new path at once, where that costs it nothing. All else
// is left to the next start, which can set data aside.
import type { Series } from '../../store/series.js';
import type { SetAside } from '../set-aside/set-aside.js';
import { claimByPath, settingsOf } from './claims.js';
import { planFor } from './migration.js';
import { longerRetention, sealForSettings } from './tier-migration.js';

/** Returns whether the series has those settings now. The caller must put this into one frame. */
export function resettle(aside: SetAside, series: Series): boolean {
  const { store } = aside;
  const { memory, sealer } = store;
  const scheme = claimByPath(series, store);
  if (scheme === undefined) return true;
  const settings = settingsOf(aside, series, scheme);
  if (settings.layout !== series.layout) {
    const { parts, ahead } = aside.entryOf(series);
    const fits =
      memory.usedBytes + settings.layout.bytes - series.layout.bytes <= memory.limitBytes;
    if (!fits || parts.length + ahead.length > 0) return false;
    if (sealer && longerRetention(sealer.tier, series, settings) !== undefined) return false;
    if (planFor(aside, series, settings)?.losses.size) return false;
    sealForSettings(aside, series, settings, false);
  }
  store.migrate(series, settings);
  return true;
}
