// Reads both servers' answers into one form, and checks them.
import type { Answer } from '../client.js';
import { check } from '../report.js';
import { STEP_SEC } from '../workload.js';

export interface Line {
  readonly tags: Readonly<Record<string, string>>;
  readonly values: readonly number[];
}

export function peerPathOf(query: string, fromSec: number, toSec: number): string {
  const range = `start=${fromSec}&end=${toSec}&step=${STEP_SEC}`;
  return `/api/v1/query_range?query=${encodeURIComponent(query)}&${range}`;
}

export function parse(answer: Answer): unknown {
  if (answer.status !== 200) throw new Error(`a query was refused: ${answer.text()}`);
  return JSON.parse(answer.text());
}

export function ourLines(answer: Answer): Line[] {
  const lines = parse(answer) as { tags: Line['tags']; datapoints: [number, number][] }[];
  return lines.map(({ tags, datapoints }) => ({ tags, values: datapoints.map(([y]) => y) }));
}

export function peerLines(answer: Answer): Line[] {
  type Result = { metric: Line['tags']; values: [number, string][] }[];
  return (parse(answer) as { data: { result: Result } }).data.result.map(({ metric, values }) => ({
    tags: metric,
    values: values.map(([, text]) => Number(text)),
  }));
}

export function checkLines(
  who: string,
  lines: readonly Pick<Line, 'values'>[],
  expected: readonly ArrayLike<number>[],
): void {
  check(who, lines.length, expected.length);
  for (const [index, { values }] of lines.entries()) {
    check(who, values.length, expected[index]!.length);
    for (const [point, value] of values.entries()) check(who, value, expected[index]![point]!);
  }
}
