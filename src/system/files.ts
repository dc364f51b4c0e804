import { readFileSync } from 'node:fs';
import { RingtreeError } from '../store/errors.js';
import { detectEncoding } from './encoding.js';

/** Reads a small text file as people save it: in UTF-8 or UTF-16, with or without a mark. */
export function readTextFile(file: string): string {
  const bytes = read(file);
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

function read(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const problem = code === 'ENOENT' ? 'there is no such file' : `cannot be read: ${message}`;
    throw new RingtreeError('ERR_FILE', `${file}: ${problem}`);
  }
}
