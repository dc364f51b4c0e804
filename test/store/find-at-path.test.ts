import fc from 'fast-check';
import { expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { Pattern } from '../../src/paths/pattern.js';
import { findAtPath, findMatches } from '../../src/store/tree/match.js';
import { CELL_SCHEME, createStore, T0 } from '../support/store.js';

it('finds at a plain path what the pattern of that path matches', () => {
  const path = fc.array(fc.constantFrom('a', 'b', 'A', 'a-1'), { minLength: 1, maxLength: 3 });
  const kinds = new Set();
  const property = fc.property(fc.array(path, { minLength: 8 }), path, (stored, asked) => {
    const { store, put } = createStore({ schemes: [CELL_SCHEME] });
    for (const segments of stored) put(segments.join('.'), 1, T0);
    const pattern = Pattern.parseComplete(asked.join('.'), store.limits);
    const show = ({ level, name, kind }) => [level.pathTo(name), kind];
    const found = findAtPath(store.root, asked);
    expect(found.map(show)).toEqual(finish(findMatches([store.root], pattern)).map(show));
    for (const { kind } of found) kinds.add(kind);
  });
  fc.assert(property);
  expect(kinds.size).toBe(3);
});
