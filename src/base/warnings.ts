// How a read says that its result is incomplete, without failing. Whoever prints the result listens.
import { withContext, type Work } from './work.js';

/** More would say nothing new, and a roll-up can have a million series. */
const MAX_WARNINGS = 10;

/** The warnings of the work that is running at this moment. */
let current: string[] | undefined;

export function warn(text: string): void {
  if (current && current.length < MAX_WARNINGS && !current.includes(text)) current.push(text);
}

/** For a field of an answer that is there only if there are any. */
export function ifAny(warnings: readonly string[]): readonly string[] | undefined {
  return warnings.length > 0 ? warnings : undefined;
}

/** The same work, whose warnings are added to the list. */
export function collectWarnings<T>(work: Work<T>, warnings: string[]): Work<T> {
  let outer: string[] | undefined;
  return withContext(
    work,
    () => ([outer, current] = [current, warnings]),
    () => (current = outer),
  );
}
