import { quote } from '../base/errors.js';
import type { Limits } from '../base/limits.js';
import { Refusal } from '../base/refusal.js';

/** Pattern characters, the spaces that trimming a target would take, and targets such as `@alerts`. */
const NEEDS_ESCAPE = /[\\.*?[\]{}()|]|^\s|\s$|^@(?=alerts|events|jobs)/gi;
/** The fast path: most names have none of those. */
const PLAIN_SEGMENT = /^[\w-]*$/;
const ESCAPABLE = /[\s!-/:-@[-`{-~]/;
const CONTROL = /\p{Cc}/u;

/** A backslash escapes punctuation and spaces. Before anything else it is itself: `C:\temp`. */
export function isEscapable(character: string | undefined): character is string {
  return character !== undefined && ESCAPABLE.test(character);
}

/**
 * Gives `ü` one spelling, however the sender's system composes it. Every name passes through this
 * on its way in. No script stacks 32 marks, and ordering such a run takes quadratic time.
 */
export function normalizeName(text: string): string {
  return /[^ -~]/.test(text) && !/\p{M}{32}/u.test(text) ? text.normalize() : text;
}

export function formatSegment(segment: string): string {
  return PLAIN_SEGMENT.test(segment) ? segment : segment.replace(NEEDS_ESCAPE, '\\$&');
}

/** Prints a path so that it reads back the same, as a path and as a pattern. */
export function formatPath(path: readonly string[]): string {
  return path.map(formatSegment).join('.');
}

/** Splits a dotted path. No character is a wildcard here. */
export function parsePath(given: string): string[] {
  const text = normalizeName(given);
  if (!text.includes('\\')) return text.split('.');
  const path: string[] = [];
  let segment: string[] = [];
  for (let at = 0; at <= text.length; at++) {
    if (at === text.length || text[at] === '.') {
      path.push(segment.join(''));
      segment = [];
      continue;
    }
    if (text[at] === '\\' && isEscapable(text[at + 1])) at++;
    segment.push(text[at]!);
  }
  return path;
}

/** Says why a path cannot name a series, if it cannot. */
export function checkPath(path: readonly string[], limits: Limits): Refusal | undefined {
  if (path.length > limits.depth) {
    return Refusal.overLimit(limits, 'depth', `the path ${quote(formatPath(path))} is too deep`);
  }
  for (const segment of path) {
    if (segment === '') {
      const problem = 'has an empty segment; remove the dot, or write it as \\.';
      return new Refusal('name', `the name ${quote(formatPath(path))} ${problem}`);
    }
    if (exceedsBytes(segment, limits.segment)) {
      return Refusal.overLimit(limits, 'segment', `the segment ${quote(segment)} is too long`);
    }
    if (CONTROL.test(segment)) {
      return new Refusal('name', `the segment ${quote(segment)} has a control character`);
    }
  }
  return undefined;
}

/** Whether the text is longer than `limit` in UTF-8, where a code unit takes one to three bytes. */
export function exceedsBytes(text: string, limit: number): boolean {
  if (text.length > limit) return true;
  return text.length * 3 > limit && new TextEncoder().encode(text).length > limit;
}
