import path from 'node:path';
import { Linter } from 'eslint';
import tseslint from 'typescript-eslint';
import { expect, it } from 'vitest';
import projectConfig from '../eslint.config.js';

const { files, plugins, rules } = projectConfig.find((entry) => entry.plugins?.ringtree);
const config = { files, plugins, rules, languageOptions: { parser: tseslint.parser } };

/** What the project's own rules would say if a file of src/ had this text. */
function problemsOf(file, text) {
  const messages = new Linter().verify(text, config, path.resolve('src', file));
  return messages.map(({ message }) => message);
}

it.each([
  "import type { Kernel } from './kernel.js';",
  "export type { Kernel } from './kernel.js';",
  "type Used = import('./kernel.js').Kernel;",
  "await import('./kernel.js');",
])('finds the circle that %s closes', (text) => {
  expect(problemsOf('ingest/line-protocol/key-cache.ts', text)).toEqual([
    'These files import each other in a circle: key-cache.ts -> kernel.ts -> key-kernel.ts -> key-cache.ts.',
  ]);
});

it.each([
  ['http/new.ts', '../store/store.js', /^http\/ may import from/],
  ['http/write/new.ts', '../../persistence/durability.js', /^http\/ may import from/],
  ['http/new.ts', '../engine/store-querier.js', /^http\/ may import from/],
  ['http/new.ts', '../ingest/store-appender.js', /^http\/ may import from/],
  ['ingest/carbon/new.ts', '../../store/store.js', /^ingest\/ may import from/],
  ['engine/new.ts', '../store/rings/ring.js', /is private to store\//],
  ['http/grafana/new.ts', '../graphite/time.js', /^Only http\/protocols\.ts/],
  ['ingest/nats/new.ts', '../carbon/settings.js', /^Only ingest\/protocols\.ts/],
  ['new.ts', './ingest/carbon/settings.js', /^Only ingest\/protocols\.ts/],
  ['unlisted/new.ts', '../base/work.js', /Add this folder/],
])('keeps %s from importing %s', (file, target, message) => {
  expect(problemsOf(file, `import type { A } from '${target}';`)).toEqual([
    expect.stringMatching(message),
  ]);
});

it.each([
  ['http/write/new.ts', '../../ingest/appender.js'],
  ['ingest/carbon/new.ts', '../line-protocol/bytes.js'],
  ['store/new.ts', './rings/ring.js'],
])('lets %s import %s', (file, target) => {
  expect(problemsOf(file, `import type { A } from '${target}';`)).toEqual([]);
});
