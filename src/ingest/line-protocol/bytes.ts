export const TAB = 0x09;
export const LF = 0x0a;
export const CR = 0x0d;
export const SPACE = 0x20;
export const QUOTE = 0x22;
export const HASH = 0x23;
export const PLUS = 0x2b;
export const COMMA = 0x2c;
export const MINUS = 0x2d;
export const DOT = 0x2e;
export const ZERO = 0x30;
export const EQUALS = 0x3d;
export const BACKSLASH = 0x5c;
export const DELETE = 0x7f;

/** Returns the start of the next line if only white space is left on this one, and else -1. */
export function endOfLine(bytes: Uint8Array, at: number): number {
  for (;;) {
    const byte = bytes[at++];
    if (byte === LF) return at;
    if (byte !== CR && byte !== SPACE && byte !== TAB) return -1;
  }
}

/** Whether a field's value can end in front of this byte. */
export function endsValue(byte: number | undefined): boolean {
  return byte === SPACE || byte === COMMA || byte === LF || byte === CR || byte === TAB;
}

export function countLines(bytes: Uint8Array, start: number, end: number): number {
  let count = 0;
  for (let at = start; at < end; at++) if (bytes[at] === LF) count++;
  return count;
}
