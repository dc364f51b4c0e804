// As much of a target's grammar as the page needs. The server alone decides what a target means.

const QUOTED = /"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'/;
/** A group, as in `n(1|2)`, begins no call. */
const CALL_START = /\w+\s*\((?![^(),]*\|)/;
/** An escape, a group, or a character that does not end an argument. */
const PIECE = /\\.|\{[^{}]*\}|\([^(),|]*\|[^(),]*\)|[^\\(),]/;
const CALL = new RegExp(`^\\s*${CALL_START.source}`);
/** Only a bare argument is captured. */
const TOKEN = new RegExp(`\\s+|${QUOTED.source}|${CALL_START.source}|((?:${PIECE.source})+)`, 'g');
const CONSTANT = /^([-+]?[\d.]+(e[-+]?\d+)?|true|false|none|null)$/i;

/** The paths and patterns that a target reads: itself, or those among its functions' arguments. */
export function pathsIn(target: string): string[] {
  if (!CALL.test(target)) return [target.trimStart()];
  return [...target.matchAll(TOKEN)]
    .map(([, argument = '']) => argument.replace(/(?<!\\)\s+$/, ''))
    .filter((argument) => argument !== '' && !CONSTANT.test(argument));
}

/** The paths of the levels above a path, from the top down. */
export function levelsAbove(path: string): string[] {
  return [...path.matchAll(/\\.|\./g)]
    .filter(([text]) => text === '.')
    .map(({ index }) => path.slice(0, index));
}
