import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { finish } from '../../src/base/work.js';
import { Database } from '../../src/index.js';
import { compareNatural, sortNatural } from '../../src/paths/natural-order.js';
import { formatPath, parsePath } from '../../src/paths/path.js';
import { range } from '../support/store.js';

function finder(...names) {
  const DB = new Database();
  for (const name of names) DB.write(name, 1, 1);
  return (pattern) => DB.MetricTree.find(pattern).map((entry) => entry.path);
}

const forGrafana = (value) => value.replace(/[\\^$*+?.()|[\]{}/]/g, '\\$&');

describe('a pattern', () => {
  const find = finder(
    ...['n1', 'n2', 'n10', 'web-1\\.a', 'b/c', '/home', 'Küche', '🌡'].map(
      (host) => `c.${host}.load`,
    ),
  );

  it.each([
    ['c.n*.load', ['n1', 'n2', 'n10']],
    ['*.n?.l*d', ['n1', 'n2']],
    ['c.?.load', ['🌡']],
    ['c.n[0-1].load', ['n1']],
    ['c.n[!1].load', ['n2']],
    ['c.n[21]*.load', ['n1', 'n2', 'n10']],
    ['c.{n10,n2,n2,gone}.load', ['n2', 'n10']],
    ['c.n1{,0}.load', ['n1', 'n10']],
    ['c.{K*,n(1|2)}.load', ['Küche', 'n1', 'n2']],
    ['c.web-1\\.a.load', ['web-1\\.a']],
    ['c.(web-1\\.a|b\\/c).load', ['b/c', 'web-1\\.a']],
    ['c.{web-1.a,b/c}.load', ['b/c', 'web-1\\.a']],
    ['c\\.web-1\\.a\\.load', ['web-1\\.a']],
    ['(c\\.n2\\.load|c\\.n1\\.load)', ['n1', 'n2']],
    ['  c.n1.load\n', ['n1']],
  ])('%j matches %j', (pattern, hosts) => {
    expect(find(pattern)).toEqual(hosts.map((host) => `c.${host}.load`));
  });

  it.each(['c..*.load', 'c.(.*).load', '.*..*.load'])(
    '%j has the ".*" of a custom All value',
    (pattern) => {
      expect(find(pattern)).toEqual(find('c.*.load'));
      expect(find(pattern)).toHaveLength(8);
    },
  );

  it.each([
    '',
    'c.',
    'c..load',
    'c.{n1,',
    'c.(n1',
    'c.n[0-',
    'c.n1\\',
    'c.().load',
    'c.n1}.load',
    'c.web-1.a.load',
  ])('%j matches nothing', (pattern) => {
    expect(find(pattern)).toEqual([]);
  });

  it('takes "\\." as a dot where such a segment exists, and as a separator elsewhere', () => {
    const find = finder('a\\.b.x', 'a.b.x', 'a.c.x');
    expect(find('a\\.b.*')).toEqual(['a\\.b.x']);
    expect(find('a.b.*')).toEqual(['a.b.x']);
    expect(find('(a\\.b|a\\.c).x')).toEqual(['a.c.x', 'a\\.b.x']);
  });

  it('ends where a backtracking matcher would not', () => {
    const find = finder('a'.repeat(200));
    expect(find(`${'*a'.repeat(100)}b`)).toEqual([]);
    expect(find(`${'{a,aa,}'.repeat(300)}b`)).toEqual([]);
    expect(find('*a'.repeat(100))).toHaveLength(1);
  });

  it('picks from a list of 20,000 whole paths', () => {
    const names = range(20_000, (n) => `c.n${n}.load`);
    expect(finder('c.other.load', ...names)(`(${names.map(forGrafana).join('|')})`)).toEqual(names);
  });

  it('matches what the same regular expression matches', () => {
    const { parts } = fc.letrec((tie) => ({
      part: fc.oneof(
        { maxDepth: 2 },
        fc.constantFrom(
          ['a', 'a'],
          ['b', 'b'],
          ['ab', 'ab'],
          ['*', '.*'],
          ['?', '.'],
          ['[a-b]', '[ab]'],
          ['[^a]', '[^a]'],
        ),
        fc
          .array(tie('parts'), { minLength: 1, maxLength: 3 })
          .map((options) => [
            `{${options.map(([glob]) => glob).join(',')}}`,
            `(?:${options.map(([, regex]) => regex).join('|')})`,
          ]),
      ),
      parts: fc
        .array(tie('part'), { maxLength: 3 })
        .map((list) => [0, 1].map((side) => list.map((part) => part[side]).join(''))),
    }));
    const names = range(120, (n) => (n + 1).toString(4).replace(/\d/g, (digit) => 'abca'[digit]));
    const find = finder(...names);
    fc.assert(
      fc.property(parts, ([glob, regex]) => {
        const expected = [...new Set(names)].filter((name) => new RegExp(`^${regex}$`).test(name));
        expect(find(glob)).toEqual(expected.sort());
      }),
    );
  });
});

describe('a printed path', () => {
  const unit = fc.constantFrom(...'ab.\\*?[]{}()|,-!^$+/ ü\u00a0', '🌡');
  const path = fc.array(fc.string({ unit, minLength: 1, maxLength: 4 }), {
    minLength: 1,
    maxLength: 3,
  });

  it('reads back as the same series, as a name and as a pattern', () => {
    fc.assert(
      fc.property(fc.array(path, { minLength: 1, maxLength: 8 }), (paths) => {
        const names = paths.map(formatPath);
        expect(names.map(parsePath)).toEqual(paths);
        const find = finder(...names);
        for (const name of names) expect([...new Set(find(name))]).toEqual([name]);
      }),
    );
  });

  it("is found again after Grafana has escaped it as a variable's value", () => {
    expect(finder('c.web\\.a.load')(forGrafana('c.web\\.a.load'))).toEqual(['c.web\\.a.load']);
  });

  it('keeps a backslash in front of a letter', () => {
    expect(parsePath('pc.C:\\temp.free')).toEqual(['pc', 'C:\\temp', 'free']);
  });
});

describe('natural order', () => {
  it('compares numbers by value', () => {
    const sorted = [
      '',
      '9',
      '10',
      'a',
      'a0',
      'a01',
      'a1',
      'a1b',
      'a2',
      'a10',
      `a${'9'.repeat(30)}`,
      'ab',
    ];
    expect(sorted.toReversed().sort(compareNatural)).toEqual(sorted);
  });

  it('is a total order', () => {
    const name = fc.string({ unit: fc.constantFrom(...'0019a-'), maxLength: 4 });
    fc.assert(
      fc.property(fc.uniqueArray(name, { maxLength: 12, size: 'max' }), (names) => {
        names.sort(compareNatural);
        for (const [index, a] of names.entries()) {
          for (const b of names.slice(index + 1)) {
            expect([compareNatural(a, b) < 0, compareNatural(b, a) > 0]).toEqual([true, true]);
          }
        }
      }),
    );
  });

  it('holds for a list that is sorted in pieces', () => {
    const shuffled = range(10_007, (n) => `n${(n * 7919) % 10_007}`);
    expect(finish(sortNatural(shuffled))).toEqual(range(10_007, (n) => `n${n}`));
  });
});
