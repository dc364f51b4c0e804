import type { z } from 'zod';
import type { Logger } from '../system/log.js';
import type { Metric } from '../telemetry/metrics/metric.js';
import type { Appender } from './appender.js';
import type { LineWriter } from './line-protocol/writer.js';

/**
 * A way in that brings its own connections, such as Carbon or NATS. Its folder holds all that there
 * is to know about it, and only `protocols.ts` names it.
 */
export interface InputProtocol {
  /** Inputs are started, and listed by `check-config`, from the lowest rank to the highest. */
  readonly rank: number;
  /** The keys that it adds at the top of the configuration file. */
  readonly keys: z.ZodRawShape;
  /** The keys that it adds under `metric-store`, where cc-metric-store 1.5 has them. */
  readonly metricStoreKeys?: z.ZodRawShape;
  /** Takes the file once it has passed the shapes above. It throws for a mistake that they miss. */
  configure(file: object): ConfiguredInput;
}

export interface ConfiguredInput {
  /** Its lines among the settings that `check-config` prints. They must hold no secret. */
  readonly summary: readonly (readonly [key: string, value: string])[];
  /** The keys that are given, but have no effect. */
  readonly unusedKeys?: readonly string[];
  /**
   * Does what should fail before the data folder is read, such as looking up a host, and returns
   * the function that starts the input. It is missing if the file does not turn the input on.
   */
  readonly prepare?: () => Promise<StartInput>;
}

/** It is called once the data folder has been read. If it fails, it must leave nothing open. */
export type StartInput = (context: InputContext) => RunningInput | Promise<RunningInput>;

export interface InputContext {
  readonly appender: Appender;
  /** For an input whose messages are line protocol. */
  readonly writer: LineWriter;
  readonly log: Logger;
  /** In a site, where other instances may have the same input. */
  readonly site?: SiteInputs | undefined;
}

/** Keeps instances that fetch their input from one source from storing it twice. */
export interface SiteInputs {
  readonly name: string;
  /**
   * Runs a reader on one at a time of the instances that give the same `id`. Its appender's metadata
   * passes from each to the next. The first gets the notes of its own data folder whose keys start with
   * `notePrefix`. The reader must store what it has, and end, once `ending` is aborted.
   */
  runOnOne(
    id: string,
    notePrefix: string,
    read: (appender: Appender, ending: AbortSignal) => Promise<void>,
  ): { stop(): Promise<void> };
}

export interface RunningInput {
  /** These join Ringtree's own metrics at `/metrics`. */
  readonly metrics: readonly Metric[];
  /** Its line in the text that `serve` prints at the start. */
  readonly welcome?: string;
  /** If the input keeps references to series, this hears when some have been dropped. */
  readonly writer?: { forgetDropped(): void };
  /** Takes no more input, and resolves when all that was received has been stored. */
  stop(): Promise<void>;
}
