// Runs the suites that are named, or all of them. See docs/performance.md.
import os from 'node:os';
import { parseArgs } from 'node:util';
import { benchAlerts } from './alerts.js';
import { benchDisk, DISK_PARTS } from './disk/suite.js';
import { benchGrowth } from './growth.js';
import { benchLibrary } from './library.js';
import { benchLimits } from './limits.js';
import { benchMixed } from './mixed.js';
import { benchFlood, benchSoak } from './pressure.js';
import { pinToCores } from './processes.js';
import { benchDashboard } from './queries/dashboard.js';
import { benchQueries } from './queries/suite.js';
import { benchSite, siteParts } from './site/suite.js';
import { Stage } from './stage.js';
import { benchMemory, benchStart, benchStorage } from './storage.js';
import { benchTags } from './tags.js';
import { WRITING_SUITES } from './writing/suite.js';

const { values: flags, positionals } = parseArgs({
  options: {
    unpinned: { type: 'boolean', default: false },
    seconds: { type: 'string', default: '60' },
    series: { type: 'string', default: '10000000' },
  },
  allowPositionals: true,
});

const SITE_PARTS = siteParts(Number(flags.series));

const SUITES = new Map<string, (stage: Stage) => Promise<void>>([
  ...Object.entries(WRITING_SUITES),
  ['queries', benchQueries],
  ['dashboard', benchDashboard],
  ['storage', benchStorage],
  ['disk', benchDisk],
  ...Object.entries(DISK_PARTS),
  ['start', benchStart],
  ['memory', benchMemory],
  ['growth', benchGrowth],
  ['tags', benchTags],
  ['mixed', benchMixed],
  ['soak', benchSoak],
  ['flood', benchFlood],
  ['limits', (stage) => benchLimits(stage, Number(flags.seconds))],
  ['library', benchLibrary],
  ['alerts', benchAlerts],
  ['site', (stage) => benchSite(stage, SITE_PARTS)],
  ...Object.entries(SITE_PARTS),
]);

const ALL_SUITES = [...SUITES.keys()].filter((name) => !(name in DISK_PARTS || name in SITE_PARTS));

console.log(`${os.cpus()[0]?.model ?? os.arch()}, Node ${process.version}`);
const isPinned = !flags.unpinned && pinToCores();
console.log(isPinned ? 'Servers on one core, the load on another' : 'Not pinned to cores');
for (const name of positionals.length > 0 ? positionals : ALL_SUITES) {
  const stage = new Stage();
  try {
    const suite = SUITES.get(name);
    if (!suite) throw new Error(`"${name}" is not one of ${[...SUITES.keys()].join(', ')}`);
    await suite(stage);
  } catch (error) {
    console.error(`bench: ${(error as Error).message}`);
    process.exitCode = 1;
  } finally {
    await stage.clear();
  }
}
