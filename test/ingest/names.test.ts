import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeName } from '../../src/ingest/names.js';
import { normalizeName } from '../../src/paths/path.js';

it('decodes a name as the plain way does, whichever names came before', () => {
  // "Aa" and "BB" have the same hash.
  const unit = fc.constantFrom('Aa', 'BB', 'x', 'u\u0308', '\u0000', 'long'.repeat(9));
  fc.assert(
    fc.property(fc.array(fc.string({ unit, maxLength: 3 })), (names) => {
      for (const name of names) {
        const bytes = Buffer.from(`<${name}>`);
        expect(decodeName(bytes, 1, bytes.length - 1)).toBe(normalizeName(name));
      }
    }),
  );
});
