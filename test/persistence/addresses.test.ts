import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Frame } from '../../src/persistence/format/frame-reader.js';
import { FrameWriter, HEADER_BYTES } from '../../src/persistence/format/frame-writer.js';
import { DefinitionReader, DefinitionWriter, Op } from '../../src/persistence/format/records.js';
import { createStore, T0 } from '../support/store.js';

const name = fc.constantFrom('a', 'b', 'null', '{}', 'Kü"che', '\ud800');
const tags = fc.constantFrom({}, { host: 'a' }, { host: 'a', instance: 'a' }, { k: 'b' });
const step = fc.record({
  levels: fc.array(fc.tuple(name, tags), { maxLength: 3 }),
  metric: name,
  unit: fc.option(name, { nil: undefined }),
  endsFrame: fc.integer({ min: 0, max: 9 }).map((number) => number === 0),
});

it("gives each definition back as it was when written, from its own frame's bytes alone", () => {
  fc.assert(
    fc.property(fc.array(step, { maxLength: 40, size: 'max' }), (steps) => {
      const { store } = createStore();
      const frames = new FrameWriter(1);
      const writer = new DefinitionWriter(frames);
      let expected = [];
      const checkFrame = () => {
        const reader = new DefinitionReader(store);
        const frame = new Frame(1, frames.bytes, frames.view, HEADER_BYTES, frames.at);
        const found = [];
        while (frame.at < frame.end) {
          if (frame.byte() === Op.SETTINGS) reader.readSettings(frame);
          else found.push(reader.read(frame).address);
        }
        expect(found).toEqual(expected);
        frames.seal();
        frames.discard(frames.sealedLength);
        expected = [];
      };
      for (const { levels, metric, unit, endsFrame } of steps) {
        const path = [...levels.map(([own]) => own), metric];
        const address = { path, tags: levels.map(([, own]) => own), unit };
        const series = store.writeAt(address, { timeSec: T0, value: 1 }, T0 * 1000);
        writer.write(Op.DEFINE, series);
        const stored = series.level.lineage.map(({ ownTags }) => ownTags);
        expected.push({ path, tags: stored, unit: series.unit });
        if (endsFrame) checkFrame();
      }
      checkFrame();
    }),
  );
});
