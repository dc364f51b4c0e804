import type { Stage } from '../stage.js';
import { benchSiteHop, benchSiteTotal } from './reading.js';
import { benchSiteRoles } from './roles.js';
import { benchSiteSize } from './size.js';
import { benchSiteWriting } from './writing.js';

type Parts = Record<string, (stage: Stage) => Promise<void>>;

/** `site-roles` puts this share of the series on one instance. */
const ROLES_SHARE = 0.1;

/** Each can also be run by its own name. */
export function siteParts(seriesCount: number): Parts {
  return {
    'site-hop': benchSiteHop,
    'site-total': benchSiteTotal,
    'site-writing': benchSiteWriting,
    'site-roles': (stage) => benchSiteRoles(stage, ROLES_SHARE * seriesCount),
    'site-size': (stage) => benchSiteSize(stage, seriesCount),
  };
}

export async function benchSite(stage: Stage, parts: Parts): Promise<void> {
  for (const part of Object.values(parts)) {
    await part(stage);
    await stage.stopServers();
  }
}
