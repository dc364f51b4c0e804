import { RingtreeError } from '../base/errors.js';
import { readTextFile } from '../system/files.js';
import { resolveConfig, type Config } from './config.js';
import { parseJson } from './json.js';
import { mistake } from './sections.js';

/** Reads a configuration file. Each line of an error starts with the file's name. */
export function loadConfig(file: string, { refusesEmpty = false } = {}): Config {
  const text = readTextFile(file);
  try {
    // A file can be empty for a moment while an editor saves it.
    if (refusesEmpty && text.trim() === '') throw mistake('it is empty; write {} for no settings');
    return resolveConfig(parseJson(text));
  } catch (error) {
    if (!(error instanceof RingtreeError)) throw error;
    const lines = error.message.split('\n').map((line) => `${file}: ${line}`);
    throw mistake(lines.join('\n'));
  }
}
