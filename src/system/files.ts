import { readFileSync } from 'node:fs';
import { RingtreeError } from '../base/errors.js';
import { detectEncoding } from './encoding.js';

/** PEM, or a key in base64, which a message must not repeat. */
const LOOKS_LIKE_KEY = /\n|-----BEGIN|^\s*[\w+/-]{43,}={1,2}\s*$/;

/** Reads a small text file as people save it: in UTF-8 or UTF-16, with or without a mark. */
export function readTextFile(file: string, ifMissing = ''): string {
  const bytes = read(file, ifMissing);
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const where = position(text, text.indexOf('\ufffd'));
    const problem = `this is not valid ${encoding.toUpperCase()}; save the file as UTF-8`;
    throw new RingtreeError('ERR_FILE', `${file}: ${where}: ${problem}`);
  }
}

export function position(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}

function read(file: string, ifMissing: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    throw fileProblem(file, error, ifMissing);
  }
}

export function fileProblem(file: string, error: unknown, remedy = ''): RingtreeError {
  if (LOOKS_LIKE_KEY.test(file)) {
    return new RingtreeError(
      'ERR_FILE',
      "expected a file's path, but this looks like a key itself",
    );
  }
  const { code, message } = error as NodeJS.ErrnoException;
  const problem =
    code === 'ENOENT' ? `there is no such file${remedy}` : `cannot be used: ${message}`;
  return new RingtreeError('ERR_FILE', `${file}: ${problem}`);
}
