import { existsSync, readFileSync } from 'node:fs';
import { it } from 'vitest';

const FOLDER = new URL('../../../shared/data/', import.meta.url);

export const sharedUrl = (name) => new URL(name, FOLDER);

export const readShared = (name) => readFileSync(sharedUrl(name));

/** A test of the recorded data beside the project, which is skipped where that is missing. */
export function itWithShared(name, test) {
  it(name, (context) => {
    context.skip(!existsSync(FOLDER), 'the folder ../shared/data is not there');
    return test();
  });
}
