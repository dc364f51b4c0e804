// The source of the files in grafana/. `npm run dashboards` writes them.
import { CLUSTER } from './cluster.js';
import { GRAPHITE, JSON_PLUGIN } from './datasources.js';
import { generate } from './generate.js';
import { HEALTH } from './health.js';
import { HOST } from './host.js';
import { JOB } from './job.js';
import { SITE } from './site.js';

const DASHBOARDS = [CLUSTER, HOST, JOB, HEALTH, SITE];

/** The text of each file, by its path in grafana/. */
export const FILES: ReadonlyMap<string, string> = new Map(
  [JSON_PLUGIN, GRAPHITE].flatMap((datasource) =>
    DASHBOARDS.map((dashboard) => [
      `${datasource.folder}${dashboard.name}.json`,
      `${JSON.stringify(generate(dashboard, datasource), undefined, 2)}\n`,
    ]),
  ),
);
