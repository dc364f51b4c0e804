import { RingtreeError } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { holdObjects } from '../base/memory-meter.js';

/** What a compiled regular expression takes on the heap, with the machine that runs it. */
const REGEX_BYTES = 8192;
const REGEX_BYTES_PER_STEP = 256;

/** As much of `re2js` as is needed here, where no package may be loaded. */
export interface Regex {
  programSize(): number;
  test(text: string): boolean;
  testExact(text: string): boolean;
  groupCount(): number;
  namedGroups(): Readonly<Record<string, number>>;
  matcher(text: string): {
    find(): boolean;
    lookingAt(): boolean;
    start(): number;
    end(): number;
    group(index: number): string | null;
  };
}

export type CompileRegex = (source: string, limits: Limits) => Regex;

export interface RegexContext {
  readonly limits: Limits;
  /** The library has none, as it loads no package. */
  readonly compileRegex: CompileRegex | undefined;
}

/** The result counts as held by the query that is running. */
export function compile(source: string, { limits, compileRegex }: RegexContext): Regex {
  if (compileRegex === undefined) {
    throw new RingtreeError('ERR_INVALID_ARGUMENT', 'the library has no regular expressions');
  }
  const regex = compileRegex(source, limits);
  holdObjects(REGEX_BYTES + REGEX_BYTES_PER_STEP * regex.programSize());
  return regex;
}

/** Tests whether a text starts with a match. `test` is several times as fast as `lookingAt`. */
export function compileStartTest(source: string, context: RegexContext): (text: string) => boolean {
  // This also refuses a source such as `a)(b`, which the brackets below would make valid.
  const regex = compile(source, context);
  // A quotation without an end would take in the closing bracket.
  if (source.includes('\\Q')) return (text) => regex.matcher(text).lookingAt();
  const anchored = compile(`^(?:${source})`, context);
  return (text) => anchored.test(text);
}

export function compileWholeTest(source: string, context: RegexContext): (text: string) => boolean {
  const regex = compile(source, context);
  return (text) => regex.testExact(text);
}
