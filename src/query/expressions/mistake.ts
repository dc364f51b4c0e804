import { quote, RingtreeError } from '../../base/errors.js';

/** A mistake at one place of a target. */
export class TargetError extends RingtreeError {
  constructor(
    readonly target: string,
    offset: number,
    problem: string,
    /** Whether the target only stops too early, as it does while somebody types it. */
    readonly isUnfinished = false,
  ) {
    super('ERR_INVALID_PATTERN', `at position ${offset + 1} of ${quote(target)}: ${problem}`);
  }
}

/** No known name is nearly as long. */
const MAX_COMPARED_LENGTH = 40;

/** The name that is the fewest edits away from the typed one, in any letter case. */
export function nearestName(typed: string, names: readonly string[]): string {
  const text = typed.slice(0, MAX_COMPARED_LENGTH).toLowerCase();
  const distances = names.map((name) => countEdits(text, name.toLowerCase()));
  return names[distances.indexOf(Math.min(...distances))]!;
}

export function countEdits(first: string, second: string): number {
  let row = Array.from({ length: second.length + 1 }, (_, length) => length);
  for (let i = 0; i < first.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < second.length; j++) {
      next.push(Math.min(row[j]! + Number(first[i] !== second[j]), row[j + 1]! + 1, next[j]! + 1));
    }
    row = next;
  }
  return row.at(-1)!;
}
