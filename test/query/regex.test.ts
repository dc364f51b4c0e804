import fc from 'fast-check';
import { expect, it } from 'vitest';
import { compileStartTest } from '../../src/query/regex.js';
import { compileRegex } from '../../src/system/regex.js';
import { createStore } from '../support/store.js';

const { limits } = createStore().store;
const PIECES = String.raw`a b é . .* + ? | ( ) ^ $ \b \Q \E \ [ab] (?i) (?m) {2}`.split(' ');
const joined = (pieces) =>
  fc.array(fc.constantFrom(...pieces), { maxLength: 5 }).map((all) => all.join(''));

function outcomeOf(action) {
  try {
    return action();
  } catch (error) {
    return error.message;
  }
}

it("the quick test of a text's start has the answers and the errors of the plain one", () => {
  const examples = ['a)(b', String.raw`\Qa`, 'a|b', '(?m)^b'].map((source) => [
    source,
    ['ab', 'ba', 'éb', 'a\nb'],
  ]);
  const property = fc.property(
    joined(PIECES),
    fc.array(joined([...'abAé )\n'])),
    (source, texts) => {
      const plain = () => {
        const regex = compileRegex(source, limits);
        return texts.map((text) => regex.matcher(text).lookingAt());
      };
      const quick = () => texts.map(compileStartTest(source, { limits, compileRegex }));
      expect(outcomeOf(quick)).toEqual(outcomeOf(plain));
    },
  );
  fc.assert(property, { examples });
});
