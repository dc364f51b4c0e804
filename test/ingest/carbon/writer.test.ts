import fc from 'fast-check';
import { expect, it, vi } from 'vitest';
import { Refusal } from '../../../src/base/refusal.js';
import { LineSplitter } from '../../../src/ingest/carbon/line-splitter.js';
import { parseLine } from '../../../src/ingest/carbon/parse-line.js';
import { CarbonWriter } from '../../../src/ingest/carbon/writer.js';
import { PointAddresses } from '../../../src/ingest/point-addresses.js';
import { createStore, range, T0 } from '../../support/store.js';

const NOW_MS = (T0 + 100) * 1000;

function start(file = {}) {
  const parts = createStore(file, { nowMs: NOW_MS });
  const counts = { lines: 0 };
  const writer = new CarbonWriter(parts.appender, counts);
  const splitter = new LineSplitter(parts.appender.limits.line);
  const refusals = [];
  const record = ({ message }) => refusals.push(message);
  const send = (text) =>
    parts.appender.write((batch) => writer.write(batch, splitter.split(Buffer.from(text)), record));

  /** Each line on its own, with no kernel and no cache. */
  const sendPlainly = (text) =>
    parts.appender.writeAtomically((batch) => {
      for (const line of text.split(/[\r\n]/)) {
        const point = parseLine(Buffer.from(line));
        if (point === 'blank') continue;
        counts.lines++;
        const outcome =
          point instanceof Refusal
            ? batch.refuse(point)
            : batch.append(
                new PointAddresses(point, undefined, parts.appender).of('value'),
                { timeSec: point.timeSec ?? NOW_MS / 1000, value: point.value },
                NOW_MS,
              );
        if (outcome instanceof Refusal) record(outcome);
      }
    });

  const { store } = parts;
  const outcome = () => ({
    counts,
    refusals,
    counters: JSON.parse(JSON.stringify(store.counters)),
    series: [...store.root.allSeries()].map((series) => {
      const { samples } = series.layout;
      const content = range(samples?.count(series) ?? 0, (index) => [
        samples.timeAt(series, index),
        samples.valueAt(series, index),
      ]);
      return [series.level.pathTo(series.metric), series.saveState(), content];
    }),
  });
  return { ...parts, writer, send, sendPlainly, outcome };
}

const mostly = (usual, ...rare) =>
  fc.oneof({ arbitrary: usual, weight: 5 }, fc.constantFrom(...rare));

const line = fc
  .tuple(
    mostly(
      fc.constantFrom('a', 'a.b', 'a.bc', 'a.power', 'Küche.温度', 'm;host=h;k=v'),
      ...['', ' a', '\ufeffa', 'a\u00a01', 'a\u00a0', '.a..b', 'a.', 'm;k', 'a\u007f', 'a\u0001'],
    ),
    mostly(fc.constant(' '), '  ', '\t', ''),
    mostly(
      fc.oneof(fc.integer(), fc.double({ noNaN: true }), fc.float()).map(String),
      ...['', '5i', '5.', '.5', '+1', '-0', '1E3', '1e', '1e400', 'nan', '0x10', '1,5', '1 2'],
    ),
    mostly(fc.constant(' '), '  ', '\t', ''),
    mostly(
      fc.integer({ min: T0, max: T0 + 5 }).map(String),
      ...['', '-1', '-1.5', '0', '7i', `${T0}.25`, `${T0}500`, `${T0}000000000`, `${T0 + 1e7}`],
    ),
    mostly(fc.constant('\n'), '\r\n', '\r', ' \n', '\n\n', ' x\n'),
  )
  .map((parts) => parts.join(''));

it.each([
  ['any metric', {}],
  ['declared metrics', { metrics: { power: { frequency: 1 } }, 'undeclared-metrics': 'drop' }],
])('stores the same of %s as the plain parser, line by line', async (_, file) => {
  const chunk = fc.array(line, { maxLength: 30, size: 'max' }).map((lines) => lines.join(''));
  await fc.assert(
    fc.asyncProperty(fc.array(chunk, { minLength: 2, maxLength: 4 }), async (chunks) => {
      const [fast, plain] = [start(file), start(file)];
      for (const text of chunks) {
        await fast.send(text);
        await plain.sendPlainly(text);
      }
      expect(fast.outcome()).toEqual(plain.outcome());
    }),
  );
});

it('looks no known name up again, in any order and past the size of the kernel', async () => {
  const { send, store } = start();
  const lines = (timeSec) => range(3000, (n) => `some.level.m${n} ${n} ${timeSec}\r\n`);
  await send(lines(T0).join(''));
  const writeAt = vi.spyOn(store, 'writeAt');
  await send([...lines(T0 + 1), ...lines(T0 + 2).reverse()].join(''));
  expect([store.counters.stored, writeAt.mock.calls.length]).toEqual([9000, 0]);
});

it('does not take a name with a value in it for a known one', async () => {
  const { send, store } = start();
  await send(`a\u00a01 ${T0}\n`);
  await send(`a\u00a01 2 ${T0}\n`);
  expect([store.counters.stored, store.counters.refused.get('syntax')]).toEqual([1, 1]);
});

it.each([true, false])('makes a series again that was dropped (forgotten: %s)', async (forgets) => {
  const { send, store, writer, read } = start();
  await send(`a 1 ${T0}\n`);
  store.drop(store.find(['a']));
  if (forgets) writer.forgetDropped();
  await send(`a 2 ${T0}\n`);
  expect(read('a', T0, T0, 10)[0]).toBe(2);
});
