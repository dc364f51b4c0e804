import { pino } from 'pino';

/** A logger, and the lines that it has written. */
export function createLog(level = 'info') {
  const logged = [];
  return { logged, log: pino({ level }, { write: (line) => logged.push(JSON.parse(line)) }) };
}
