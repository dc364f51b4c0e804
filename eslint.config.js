import path from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { layersRule } from './scripts/lint/layers.js';
import { noImportCycles } from './scripts/lint/no-import-cycles.js';

const BASICS = ['base/', 'paths/'];
/** What the appender over the local store needs. The rest of ingest/ sees only `Appender`. */
const LOCAL_APPENDER = [...BASICS, 'system/', 'store/', 'events/', 'persistence/durability.ts'];

/**
 * Each folder of src/, and what it may import from outside itself. The first entry that fits a file
 * counts. The files at the top of src/ assemble the parts, and may import from all of them.
 */
const LAYERS = {
  'base/': [],
  'paths/': ['base/'],
  'system/': ['base/'],
  'auth/': ['base/'],
  'ui/': [],
  'store/': BASICS,
  'query/': BASICS,
  'engine/': [...BASICS, 'query/', 'store/'],
  'alerting/': [...BASICS, 'query/'],
  'library/': [...BASICS, 'alerting/', 'engine/', 'query/', 'store/'],
  'persistence/': [...BASICS, 'system/', 'store/'],
  'notify/': [...BASICS, 'system/', 'alerting/', 'query/', 'persistence/durability.ts'],
  'events/': [...BASICS, 'persistence/durability.ts'],
  'ingest/store-appender.ts': LOCAL_APPENDER,
  'ingest/store-batch.ts': LOCAL_APPENDER,
  'ingest/store-node-copies.ts': LOCAL_APPENDER,
  // This file prints line protocol for `export`.
  'ingest/line-protocol/line-format.ts': [...BASICS, 'system/', 'query/'],
  // An input declares its own keys, metrics and port, with the helpers in these files.
  'ingest/': [
    ...BASICS,
    'system/',
    'events/event.ts',
    'events/job.ts',
    'config/nats-login.ts',
    'config/sections.ts',
    'config/values.ts',
    'telemetry/metrics/metric.ts',
  ],
  'archive/': [...BASICS, 'system/', 'store/', 'persistence/', 'ingest/appender.ts'],
  'telemetry/': [
    'base/',
    'store/',
    'events/',
    'persistence/',
    'notify/',
    'archive/',
    'ingest/appender.ts',
  ],
  'site/': [
    ...BASICS,
    'system/',
    'store/',
    'query/',
    'engine/',
    'alerting/',
    'notify/',
    'events/',
    'persistence/',
    'ingest/',
    'telemetry/metrics/metric.ts',
  ],
  'config/': [
    ...BASICS,
    'system/',
    'auth/',
    'store/',
    'query/',
    'alerting/',
    'notify/',
    'archive/',
    'persistence/durability.ts',
    'ingest/input.ts',
    'ingest/protocols.ts',
    'ingest/tag-rules.ts',
    'site/settings.ts',
  ],
  'http/': [
    ...BASICS,
    'system/',
    'auth/',
    'query/',
    'alerting/',
    'notify/',
    'events/',
    'telemetry/',
    'ingest/appender.ts',
    'ingest/write-report.ts',
    'ingest/line-protocol/',
    'ingest/remote-write/',
    'site/overview.ts',
    'ui/answers.ts',
  ],
  'commands/': [
    ...BASICS,
    'system/',
    'auth/',
    'store/',
    'query/',
    'engine/',
    'persistence/',
    'archive/',
    'ingest/',
    'config/',
    'http/',
    'site/overview.ts',
    'site/settings.ts',
    'service.ts',
  ],
};

const layers = layersRule(path.join(import.meta.dirname, 'src'), {
  layers: LAYERS,
  // Each of these folders, and the only one that may import from it.
  privateFolders: { 'store/rings/': 'store/' },
  // Each folder in these is a protocol, unless it is shared. Only `protocols.ts` beside it names it.
  protocolParents: ['http/', 'ingest/'],
  sharedFolders: [
    'http/alerts/',
    'http/annotations/',
    'http/budget/',
    'http/openapi/',
    'ingest/line-protocol/',
    'ingest/remote-write/',
  ],
});

/** What the library is made of: no packages and no Node APIs. */
const PORTABLE = ['base', 'paths', 'store', 'query', 'engine', 'alerting', 'library'];

export default defineConfig(
  { ignores: ['dist/', 'build/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['test/**/*.ts', '*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts', 'bench/**/*.ts', 'dashboards/*.ts'],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // `array[i]!` marks an index that the code around it keeps in bounds.
      '@typescript-eslint/no-non-null-assertion': 'off',
    },
  },
  {
    // AssemblyScript: its compiler knows `while (true)` as a loop without end, but not `for (;;)`.
    files: ['src/**/kernel/*.ts'],
    rules: {
      '@typescript-eslint/no-unnecessary-condition': [
        'error',
        { allowConstantLoopConditions: true },
      ],
    },
  },
  {
    // The browser loads these files as they are, and the server offers it only this folder.
    files: ['src/ui/*.ts'],
    ignores: ['src/ui/*.d.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^(?!\\./)', message: 'ui/ may import from itself alone.' }] },
      ],
      'no-restricted-properties': [
        'error',
        ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({
          property,
          message: "Users' text must stay text; build elements with dom.ts.",
        })),
      ],
    },
  },
  {
    files: PORTABLE.map((folder) => `src/${folder}/**`),
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '^[^.]', message: 'The library uses no package and no Node API.' }] },
      ],
      'no-restricted-globals': ['error', 'Buffer', 'process', 'setImmediate'],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { ringtree: { rules: { layers, 'no-import-cycles': noImportCycles } } },
    rules: { 'ringtree/layers': 'error', 'ringtree/no-import-cycles': 'error' },
  },
);
