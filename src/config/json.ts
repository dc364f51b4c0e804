import jsonc, { type Node, type ParseError } from 'jsonc-parser';
import { quote } from '../base/errors.js';
import { position } from '../system/files.js';
import { mistake } from './sections.js';

const SECRET_LINE = /pass|token|secret|key|auth|bearer|header|url|:\/\//i;

/** JSON with comments and trailing commas. A file with nothing in it has no settings. */
export function parseJson(text: string): unknown {
  const errors: ParseError[] = [];
  const root = jsonc.parseTree(text, errors, { allowTrailingComma: true, allowEmptyContent: true });
  const [error] = errors;
  if (error) {
    const problem = jsonc
      .printParseErrorCode(error.error)
      .replace(/\B[A-Z]/g, ' $&')
      .toLowerCase();
    throw mistake(
      `${position(text, error.offset)}: not valid JSON: ${problem}${placeOf(text, error)}`,
    );
  }
  if (root === undefined) return {};
  refuseRepeatedKeys(root, text);
  return jsonc.getNodeValue(root);
}

/** Quotes the text at a mistake, unless its line may hold a secret, as the error can be logged. */
function placeOf(text: string, { offset, length }: ParseError): string {
  if (length === 0) return ' at the end';
  const line = text.slice(text.lastIndexOf('\n', offset) + 1, offset + length);
  return SECRET_LINE.test(line) ? '' : ` at ${quote(text.slice(offset, offset + length))}`;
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
