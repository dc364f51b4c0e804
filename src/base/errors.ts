/** Stable identifiers: programs may branch on them. */
export type ErrorCode =
  | 'ERR_DATA_FOLDER'
  | 'ERR_DISK'
  | 'ERR_FILE'
  | 'ERR_INVALID_ARGUMENT'
  | 'ERR_INVALID_CONFIG'
  | 'ERR_INVALID_NAME'
  | 'ERR_INVALID_PATTERN'
  | 'ERR_INVALID_RETENTIONS'
  | 'ERR_INVALID_TIME'
  | 'ERR_LIMIT'
  | 'ERR_LISTEN'
  | 'ERR_MERGE'
  | 'ERR_NO_AGGREGATION'
  | 'ERR_NOT_FOUND'
  | 'ERR_OUT_OF_RANGE'
  | 'ERR_REQUEST'
  | 'ERR_RULE_EXISTS'
  | 'ERR_SCHEME_EXISTS'
  | 'ERR_SITE'
  | 'ERR_UNAVAILABLE';

/** A mistake that the user can mend. Its message names the value and the remedy. */
export class RingtreeError extends Error {
  override readonly name: string = 'RingtreeError';

  constructor(
    readonly code: ErrorCode,
    message: string,
  ) {
    super(message);
  }
}

/** Whether what was asked for is out of reach for now, which says nothing about what it holds. */
export function isUnavailable(
  error: unknown,
): error is RingtreeError & { code: 'ERR_UNAVAILABLE' } {
  return error instanceof RingtreeError && error.code === 'ERR_UNAVAILABLE';
}

const MAX_QUOTE_LENGTH = 120;

/** Shows a user's value inside a message: on one line, and cut when it is long. */
export function quote(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(shorten(value));
  if (Array.isArray(value)) return 'a list';
  if (typeof value === 'object' && value !== null) return 'an object';
  return shorten(String(value));
}

function shorten(text: string): string {
  return text.length > MAX_QUOTE_LENGTH ? `${text.slice(0, MAX_QUOTE_LENGTH)}…` : text;
}

/** Returns the choice that `value` spells, in any letter case. */
export function findChoice<T extends string>(value: unknown, choices: readonly T[]): T | undefined {
  if (typeof value !== 'string') return undefined;
  if (choices.includes(value as T)) return value as T;
  const typed = value.trim().toLowerCase();
  return choices.find((choice) => choice.toLowerCase() === typed);
}

/** As `findChoice`, but throws an error that lists the choices. */
export function oneOf<T extends string>(what: string, value: unknown, choices: readonly T[]): T {
  const choice = findChoice(value, choices);
  if (choice !== undefined) return choice;
  throw new RingtreeError(
    'ERR_INVALID_ARGUMENT',
    `${quote(value)} is not a known ${what}; use one of ${choices.join(', ')}`,
  );
}
