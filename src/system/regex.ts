import { RE2JS, RE2JSException } from 're2js';
import { quote, RingtreeError } from '../base/errors.js';
import { LimitError, type Limits } from '../base/limits.js';

/** Without regard to case, compiling a range beyond ASCII goes through each of its letters. */
const STEPS_PER_WIDE_RANGE = 500;

/** Compiles a user's regular expression in RE2's syntax, which matches in linear time. */
export function compileRegex(source: string, limits: Limits): RE2JS {
  const tooLarge = (): LimitError =>
    LimitError.of(limits, 'regex', `the regular expression ${quote(source)} is too large`);
  if (source.length > limits.regex || estimateSteps(source) > limits.regex) throw tooLarge();
  try {
    const regex = RE2JS.compile(source);
    if (regex.programSize() > limits.regex) throw tooLarge();
    return regex;
  } catch (error) {
    if (!(error instanceof RE2JSException)) throw error;
    const message = `${quote(source)} is not a regular expression: ${quote(error.message)}`;
    throw new RingtreeError('ERR_INVALID_PATTERN', message);
  }
}

/** Compiling cannot pause, so what makes it slow is counted beforehand. */
function estimateSteps(source: string): number {
  const repeats = [...source.matchAll(/(?<!\\x)\{(?:\d*,)?(\d+),?\}/g)];
  const wideRanges = /\(\?\w*i/.test(source) ? (source.match(/-(\\x|[^ -~])/g)?.length ?? 0) : 0;
  return repeats.reduce((sum, [, count]) => sum + Number(count), wideRanges * STEPS_PER_WIDE_RANGE);
}
