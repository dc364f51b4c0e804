import { destination, pino, stdTimeFunctions, type Logger } from 'pino';
import { RingtreeError } from '../base/errors.js';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** One JSON object a line on stderr. Users' text goes into fields, where it is escaped. */
export function createLogger(level: LogLevel): Logger {
  const formatters = { level: (label: string) => ({ level: label }) };
  return pino(
    { level, base: null, timestamp: stdTimeFunctions.isoTime, formatters },
    destination({ dest: 2, sync: true }),
  );
}

/** The fields for an error. A user's mistake needs no stack. */
export function causeOf(error: unknown): object {
  return error instanceof RingtreeError ? { reason: error.message } : { err: error };
}
