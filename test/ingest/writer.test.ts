import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Refusal } from '../../src/base/refusal.js';
import { finish } from '../../src/base/work.js';
import { PointAddresses } from '../../src/ingest/point-addresses.js';
import { parsePlainly } from '../support/plain-parser.js';
import { createStore, range, T0 } from '../support/store.js';

describe('from a line to a path', () => {
  it.each([
    ['m,cluster=c,hostname=h,type=hwthread,type-id=3 value=1', 'c.h.hwthread3.m'],
    ['m,stype-id=a,type-id=0,stype=fs,host=h,type=socket value=1', 'default.h.socket0.fsa.m'],
    ['m,cluster=c,hostname=h,type=node,type-id=0 value=1', 'c.h.m'],
    ['m,cluster=c value=1', 'c.m'],
    [
      'm.x,hostname=n01.example.org,host=n01.example.org value=1',
      'default.n01\\.example\\.org.m\\.x',
    ],
    ['test.name.metricid value=1', 'test.name.metricid'],
    ['house.boiler,room=Küche heat=1', 'house.room=Küche.boiler_heat'],
    [
      'disk,path=/home,device=sda,unit=B,host=h free=1i',
      'default.h.device=sda.path=/home.disk_free',
    ],
    ['declared,source=likwid,group=x,host=h value=1', 'default.h.declared'],
    ['m,__proto__=constructor,host=__proto__ value=t', 'default.__proto__.__proto__=constructor.m'],
  ])('%s is stored as %s', (line, path) => {
    const { send, paths } = createStore({
      metrics: { declared: { frequency: 10 } },
      'undeclared-metrics': 'store',
    });
    expect(send(line)).toMatchObject({ stored: 1, badLines: 0 });
    expect(paths()).toEqual([path]);
  });

  it("takes the request's cluster where a line has none, also for a line that is known", () => {
    const { send, paths } = createStore();
    for (const cluster of ['a', 'b', undefined, 'a'])
      send('m,host=h value=1\nm,cluster=own,host=h value=1', { cluster });
    expect(paths()).toEqual(['a.h.m', 'b.h.m', 'default.h.m', 'own.h.m']);
  });

  it('gives a letter one spelling in a cluster, a plain name and a declaration', () => {
    const u = 'ü'.normalize('NFD');
    const { send, paths, open } = createStore({ metrics: { [u]: {} } });
    send('ü value=1', { cluster: u });
    send(`${u}.${u} value=1\nü,cluster=ü value=1`);
    expect([paths(), open(`${u}.${u}`).seriesCount]).toEqual([['ü.ü'], 1]);
  });

  it("keeps the unit, and a declared one over the line's", () => {
    const { send, open } = createStore({
      metrics: { b: { unit: 'GF/s' } },
      'undeclared-metrics': 'store',
    });
    send('a,unit=W value=1\nb,unit=W value=1');
    expect([open('a').unit, open('b').unit]).toEqual(['W', 'GF/s']);
  });

  it.each(['1.5', '16777216', 't', '16777217', '-1e12', '5i', '5u'])(
    'keeps all digits of a series that starts with %s by default',
    (first) => {
      const { send, read } = createStore();
      send(`m value=${first} ${T0}\nm value=1234567.890123456 ${T0 + 1}`);
      expect(read('m', T0 + 1, T0 + 1, 1)).toEqual([1234567.890123456]);
    },
  );

  it("folds with a scheme's modifier", () => {
    const { send, read } = createStore({
      schemes: [{ pattern: 'm', retentions: '1m:1h', modifier: 'sum' }],
    });
    send(`m value=1 ${T0}\nm value=2 ${T0}\nm value=4 ${T0 + 59}`);
    expect(read('m', T0, T0, 60)).toEqual([7]);
  });

  it('gives a line without a timestamp the time of the clock', () => {
    const { send, store, clock } = createStore();
    send('m value=1');
    clock.nowMs += 60_000;
    send('m value=1');
    expect(store.find(['m']).newestSec).toBe(clock.nowMs / 1000);
  });
});

describe('a batch', () => {
  it('stores its good lines, and counts the rest by reason, the same when its keys are known', () => {
    const { send, store, paths } = createStore({
      metrics: { m: { frequency: 10, storage: 'Uint8' }, m_b: {} },
    });
    const body = [
      `m value=1,text="two\nlines" ${T0}`,
      'm value=1,b=oops',
      '# a comment',
      '',
      `m value=300 ${T0}`,
      'unknown value=1',
      'job,hostname=h event={"id": 3} 1700000000',
      'job log="quoted"',
      'job control=3 nodes down',
      `m value=1 ${T0 - 9e6}`,
      'm text="never closed',
      `m value=2 ${T0 + 10}`,
    ].join('\n');
    for (const pass of ['first', 'second']) {
      expect(send(body), pass).toMatchObject({
        stored: 2,
        badLines: 4,
        skipped: { string: 1, undeclared: 1, message: 3 },
        refused: { syntax: 2, 'out-of-range': 1, 'too-old': 1 },
        examples: [3, 6, 11, 12].map((line) => ({ line })),
      });
    }
    expect(paths()).toEqual(['m']);
    expect(store.counters.refused.toJSON()).toEqual({ syntax: 4, 'out-of-range': 2, 'too-old': 2 });
    expect(store.counters.skipped.toJSON()).toEqual({ string: 2, undeclared: 2, message: 6 });
  });

  it('names only its first ten bad lines', () => {
    const report = createStore().send('bad\n'.repeat(50));
    expect([report.badLines, report.examples.length]).toEqual([50, 10]);
  });

  const clean = `m,host=Küche value=1 ${T0}\nm,host=Küche value=2 ${T0 + 10}\n`;
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  it.each([
    ['CRLF', clean.replaceAll('\n', '\r\n')],
    ['a decomposed letter', clean.normalize('NFD')],
    ['CR alone', clean.replaceAll('\n', '\r')],
    ['no last line feed', clean.trimEnd()],
    ['a BOM on each line', clean.replace(/^m/gm, '\ufeffm')],
    [
      'spaces and blank lines',
      `\n \t\n  ${clean.replaceAll(' ', '   ').replaceAll('\n', ' \t\n\n ')}`,
    ],
    ['UTF-16LE', utf16(`\ufeff${clean}`)],
    ['UTF-16BE', utf16(`\ufeff${clean}`).swap16()],
    ['UTF-16 without a BOM', utf16(clean)],
  ])('reads the same with %s, however it is cut into chunks', (_, body) => {
    for (const chunks of [
      [Buffer.from(body)],
      [...Buffer.from(body)].map((byte) => Buffer.of(byte)),
    ]) {
      const { writer, batch, read } = createStore();
      expect(finish(writer.write(batch, chunks))).toMatchObject({ stored: 2, badLines: 0 });
      expect(read('default.Küche.m', T0, T0 + 10, 10)).toEqual([1, 2]);
    }
  });

  it('is stored whole while another is stored during its pauses', () => {
    const { writer, batch, read } = createStore({
      schemes: [{ pattern: '*', retentions: '1s:1h' }],
    });
    const bodyOf = (sign) =>
      Buffer.from(range(3000, (n) => `m,host=h value=${sign * (n + 1)} ${T0 + n}\n`).join(''));
    let works = [
      writer.write(batch, [bodyOf(1)], { cluster: 'a' }),
      writer.write(batch, [bodyOf(-1)], { cluster: 'b' }),
    ];
    let turns = 0;
    for (; works.length > 0; turns++) works = works.filter((work) => !work.next().done);
    expect(turns).toBeGreaterThan(5);
    expect(read('a.h.m', T0, T0 + 2999, 1)).toEqual(range(3000, (n) => n + 1));
    expect(read('b.h.m', T0, T0 + 2999, 1)).toEqual(range(3000, (n) => -n - 1));
  });

  it('may be as dense as the grammar allows', () => {
    const { send } = createStore();
    const line = `m ${range(16_000, () => 'a=1')}\n`;
    expect(send(`${line}${`m ${range(4090, () => 'a=1')}\n`.repeat(3)}${line}`).stored).toBe(
      44_270,
    );
  });
});

describe('the fast path', () => {
  it('takes every known line, in any order', () => {
    const { send, store } = createStore();
    const lines = range(
      3000,
      (n) => `m\\ ${n % 9},host=h${n},a=b\\=c value=${n}.5,n=${n}i,up=t,s="x" ${T0}`,
    );
    send(lines.join('\n'));
    const slowWrites = vi.spyOn(store, 'writeAt');
    expect(send(lines.join('\r\n')).stored + send(lines.toReversed().join('\n')).stored).toBe(
      18_000,
    );
    expect(slowWrites).not.toHaveBeenCalled();
  });

  it('stores what the plain parser reads from generated bodies', () => {
    const pick = (...options) => fc.constantFrom(...options);
    const value = fc.oneof(
      { weight: 6, arbitrary: fc.double({ min: -1e6, max: 1e6, noNaN: true }).map(String) },
      { weight: 3, arbitrary: pick('7i', '8u', 't', 'false', '"a b"', '"x=1,y"') },
      { weight: 1, arbitrary: pick('', '1x', '1e39', '-1u', '"a"b') },
    );
    const field = fc.tuple(pick('value=', 'v=', 'a\\=b='), value).map((parts) => parts.join(''));
    const time = fc.oneof(
      { weight: 6, arbitrary: fc.nat(50).map((n) => ` ${T0 + n}`) },
      pick(`  ${T0}`, ` ${T0}000`, ' 5', ' x', '', ' 9999999999'),
    );
    const line = fc
      .tuple(
        pick('m', 'm2', ' m', 'm\\ m', '#m'),
        pick('', ',host=a', ',host=ab', ',host=a,type=cpu,type-id=1'),
        fc.array(field, { minLength: 1, maxLength: 3 }),
        time,
        pick('', '', '\r', ' ', ','),
      )
      .map(
        ([measurement, tags, fields, time, end]) => `${measurement}${tags} ${fields}${time}${end}`,
      );
    const body = fc.tuple(
      fc.array(line, { minLength: 2, maxLength: 40, size: 'max' }),
      pick(undefined, 'c', 'a-long-cluster'),
    );
    const config = { schemes: [{ pattern: '*', retentions: '1s:2m', modifier: 'sum' }] };

    const property = fc.property(fc.array(body, { minLength: 1, maxLength: 3 }), (bodies) => {
      const [fast, plain] = [createStore(config), createStore(config)];
      fast.clock.nowMs = plain.clock.nowMs = (T0 + 60) * 1000;
      for (const [lines, cluster] of [...bodies, ...bodies]) {
        const bad = lines.flatMap((line, index) =>
          writePlainly(plain, line, cluster) ? [] : index + 1,
        );
        const report = fast.send(lines.join('\n'), { cluster });
        expect([report.badLines, report.examples.map(({ line }) => line)]).toEqual([
          bad.length,
          bad.slice(0, 10),
        ]);
      }
      const contents = ({ paths, read }) =>
        paths().map((path) => [path, read(path, T0, T0 + 60, 1).join()]);
      expect(contents(fast)).toEqual(contents(plain));
      expect(fast.store.counters.stored).toBe(plain.store.counters.stored);
      expect(fast.store.counters.skipped.toJSON()).toEqual(plain.store.counters.skipped.toJSON());
    });
    fc.assert(property);

    function writePlainly({ store, clock }, line, cluster) {
      const point = parsePlainly(line);
      if (typeof point === 'string') return point === 'blank';
      const addresses = new PointAddresses(point, cluster, store);
      const timeSec = point.timeSec ?? clock.nowMs / 1000;
      const outcomes = point.fields.map(({ key, type, value }) =>
        type === 'string'
          ? store.counters.skipped.add('string')
          : store.writeAt(addresses.of(key), { timeSec, value }, clock.nowMs),
      );
      return !outcomes.some((outcome) => outcome instanceof Refusal);
    }
  });

  it('rounds every decimal exactly as Number does', () => {
    const decimal = fc
      .tuple(
        fc.noBias(fc.bigInt(0n, 10n ** 24n)),
        fc.integer({ min: 1, max: 24 }),
        fc.nat(24),
        fc.option(fc.integer({ min: -30, max: 30 }), { freq: 2 }),
        fc.constantFrom('', '', '-', '0', '-000'),
      )
      .map(([number, length, dot, exponent, front]) => {
        const digits = String(number).slice(0, length);
        return `${front}${digits.slice(0, dot)}.${digits.slice(dot)}${exponent === null ? '' : `e${exponent}`}`;
      });
    // Exactly halfway between two doubles, and the least bit to either side.
    const midpoint = fc
      .tuple(fc.bigInt(2n ** 52n, 2n ** 53n), fc.constantFrom('5', '49', '51', '499999', '500001'))
      .map((parts) => parts.join('.'));
    const printed = fc.noBias(fc.double({ min: -1e7, max: 1e7, noNaN: true })).map(String);
    const whole = fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((number) => `${number}i`);
    const { send, read } = createStore({
      schemes: [{ pattern: 'm', retentions: '1s:100s', storage: 'Double' }],
    });
    send(`m value=0 ${T0}`);
    const texts = fc.array(fc.oneof(decimal, midpoint, printed, whole), {
      minLength: 100,
      maxLength: 100,
    });
    const property = fc.property(texts, (texts) => {
      send(texts.map((text, n) => `m value=${text} ${T0 + n}`).join('\n'));
      expect(read('m', T0, T0 + 99, 1, 'last')).toEqual(texts.map(parseFloat));
    });
    fc.assert(property);
  });

  it('stores the samples of declared metrics as the slow path does, and logs the same', () => {
    const sample = fc.tuple(
      fc.constantFrom('a', 'b', 'small'),
      fc.constantFrom(10, 10, 10, 10, 9, 12, 0, -30, 25, 200, 5000),
      fc.constantFrom(1, 2.5, 255, 300, 1e39),
    );
    const metrics = {
      a: { frequency: 10 },
      b: { frequency: 10, storage: 'Double' },
      small: { frequency: 10, storage: 'Uint8' },
    };
    const property = fc.property(fc.array(sample, { maxLength: 80, size: 'max' }), (samples) => {
      const times = { a: T0 - 500, b: T0 - 503, small: T0 - 507 };
      const rows = samples.map(([name, gap, value]) => [name, (times[name] += gap), value]);
      const [fast, plain] = range(2, () => {
        const made = createStore({ metrics, 'retention-in-memory': 100 });
        const heard = [];
        const wrote = (series, timeSec, value) => heard.push([series.metric, timeSec, value]);
        made.store.recorder = {
          created: () => undefined,
          wrote,
          wroteAll({ series, timesSec, values }, from, to) {
            for (let i = from; i < to; i++) wrote(series[i], timesSec[i], values[i]);
          },
        };
        return { ...made, heard };
      });
      fast.send(rows.map(([name, time, value]) => `${name} value=${value} ${time}`).join('\n'));
      for (const [name, timeSec, value] of rows) {
        plain.store.writeAt({ path: [name] }, { timeSec, value }, plain.clock.nowMs);
      }
      const contents = ({ store, read, paths, heard }) => [
        heard,
        JSON.stringify(store.counters),
        paths().map((path) => [store.find([path]).saveState(), read(path, T0 - 900, T0 + 900, 10)]),
      ];
      expect(contents(fast)).toEqual(contents(plain));
    });
    fc.assert(property);
  });

  it('does not write through the key of a dropped series into the one that has its memory', () => {
    const { send, store, read } = createStore();
    send(`stays value=0 ${T0}\nold value=1 ${T0}`);
    store.drop(store.find(['old']));
    send(`new value=2 ${T0}\nold value=3 ${T0}`);
    expect([read('new', T0, T0, 10), read('old', T0, T0, 10)]).toEqual([[2], [3]]);
  });

  it('bounds the keys that it remembers, and goes on storing', () => {
    const { send, writer, read } = createStore({ metrics: { m: { frequency: 10 } } });
    expect(send(range(110_000, (n) => `m,job=${n} value=${n} ${T0}`).join('\n')).stored).toBe(
      110_000,
    );
    expect(writer.knownKeyCount).toBeLessThan(101_000);
    expect(read('m', T0, T0, 10)).toEqual([109_999]);
  });
});

describe('units and tags', () => {
  const fields = range(4000, (n) => `f${n}=1`).join();

  it.each([
    ['unit', `m,host=h,unit=${'W'.repeat(32_000)} ${fields}`],
    ['unit', `m,host=h,unit=${'°'.repeat(129)} value=1`],
    ['tags', `declared,host=h,${range(256, (n) => `t${n}=x`)} value=1`],
  ])('refuses a line past limits.%s, each time that it comes', (key, line) => {
    const { send, paths } = createStore({
      metrics: { declared: {} },
      'undeclared-metrics': 'store',
    });
    const report = send(`${line}\n${line}\nm,host=h,unit=${'°'.repeat(128)} value=1`);
    expect(report).toMatchObject({ stored: 1, refused: { [key]: 2 } });
    expect(report.examples[0].message).toContain(`limits.${key} is 256`);
    expect(paths()).toEqual(['default.h.m']);
  });
});
