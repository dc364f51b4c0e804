import type { Counters } from '../base/counters.js';
import type { Timeline } from '../events/timeline.js';
import type { Appender } from '../ingest/appender.js';
import type { LineWriter } from '../ingest/line-protocol/writer.js';
import type { RemoteWriter } from '../ingest/remote-write/writer.js';
import type { Alerts } from '../notify/alerts.js';
import type { Querier } from '../query/querier.js';
import type { SiteAdmin } from '../site/overview.js';
import type { Logger } from '../system/log.js';
import type { Telemetry } from '../telemetry/telemetry.js';
import type { Guard } from './guard.js';
import type { Routes, Status } from './routes.js';

/** The parts of the service that the HTTP server and its routes use. */
export interface AppParts {
  readonly querier: Querier;
  readonly appender: Appender;
  /** Parses line protocol. It is shared with the other inputs, so that all know the same keys. */
  readonly writer: LineWriter;
  readonly remoteWriter: RemoteWriter;
  /** Where the requests that a limit refuses are counted. */
  readonly counters: Counters;
  readonly alerts: Alerts;
  /** Events and jobs, for reading. */
  readonly timeline: Timeline;
  /** Only an instance of a site has this. */
  readonly site?: SiteAdmin | undefined;
  readonly telemetry: Telemetry;
  readonly guard: Guard;
  readonly status: Status;
  /** From `http-api.empty-write-answer`. */
  readonly hasEmptyWriteAnswer: boolean;
  readonly log: Logger;
}

/** The routes for one kind of client. Each protocol has a folder, and a line in `protocols.ts`. */
export interface Protocol {
  /** The heading under which the OpenAPI document lists its routes. */
  readonly name: string;
  readonly description: string;
  addRoutes(routes: Routes, parts: AppParts): void;
}
