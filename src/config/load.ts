import { readFileSync } from 'node:fs';
import jsonc, { type Node, type ParseError } from 'jsonc-parser';
import { quote, RingtreeError } from '../store/errors.js';
import { detectEncoding } from '../system/encoding.js';
import { resolveConfig, type Config } from './config.js';
import { mistake } from './sections.js';

/** Reads a configuration file. Each line of an error starts with the file's name. */
export function loadConfig(file: string): Config {
  try {
    return resolveConfig(parseJson(decode(read(file))));
  } catch (error) {
    if (!(error instanceof RingtreeError)) throw error;
    const lines = error.message.split('\n').map((line) => `${file}: ${line}`);
    throw mistake(lines.join('\n'));
  }
}

function read(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    throw mistake(code === 'ENOENT' ? 'there is no such file' : `cannot be read: ${message}`);
  }
}

/** Drops a byte-order mark. */
function decode(bytes: Buffer): string {
  const encoding = detectEncoding(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const where = position(text, text.indexOf('\ufffd'));
    throw mistake(`${where}: this is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
  }
}

/** JSON with comments and trailing commas. A file with nothing in it has no settings. */
function parseJson(text: string): unknown {
  const errors: ParseError[] = [];
  const root = jsonc.parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [error] = errors;
  if (error) {
    const problem = jsonc
      .printParseErrorCode(error.error)
      .replace(/\B[A-Z]/g, ' $&')
      .toLowerCase();
    const found = text.slice(error.offset, error.offset + error.length);
    const place = found ? quote(found) : 'the end';
    throw mistake(`${position(text, error.offset)}: not valid JSON: ${problem} at ${place}`);
  }
  if (root === undefined) return {};
  refuseRepeatedKeys(root, text);
  return jsonc.getNodeValue(root);
}

/** JSON lets the last one win, which would drop the first in silence. */
function refuseRepeatedKeys(node: Node, text: string): void {
  const keys = new Set<unknown>();
  for (const child of node.children ?? []) {
    refuseRepeatedKeys(child, text);
    if (child.type !== 'property') continue;
    const key: unknown = child.children?.[0]?.value;
    if (keys.has(key)) {
      throw mistake(`${position(text, child.offset)}: the key ${quote(key)} is given twice`);
    }
    keys.add(key);
  }
}

function position(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`;
}
