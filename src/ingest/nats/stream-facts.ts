// What can be concluded from the server's description of a stream.
import { RetentionPolicy, type StreamInfo } from '@nats-io/jetstream';

/** Reads one of the server's times, which are in RFC 3339 with up to nine decimals. */
export function parseTimeNs(text: string): bigint {
  const fraction = /\.(\d+)/.exec(text)?.[1] ?? '';
  const wholeMs = Date.parse(text.replace(/\.\d+/, ''));
  return BigInt(wholeMs) * 1_000_000n + BigInt(fraction.padEnd(9, '0'));
}

/** Work-queue and interest streams drop a message as soon as no consumer is waiting for it. */
export function dropsAcknowledged({ config }: StreamInfo): boolean {
  return config.retention !== RetentionPolicy.Limits;
}

/** Whether every message that the stream can hold matches the filter. */
export function holdsOnly({ config }: StreamInfo, filter: string): boolean {
  if (filter === '>') return true;
  if (config.mirror || config.sources?.length || config.subject_transform) return false;
  return config.subjects.every((subject) => includes(filter, subject));
}

/** Whether all that matches `subject` also matches `filter`. Both can have wildcards. */
function includes(filter: string, subject: string): boolean {
  const [wide, narrow] = [filter.split('.'), subject.split('.')];
  for (const [index, token] of narrow.entries()) {
    if (wide[index] === '>') return true;
    if (token === '>' || (wide[index] !== '*' && wide[index] !== token)) return false;
  }
  return wide.length === narrow.length;
}
