import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

/** Each folder of src/, and the others that it may import from. All may import from base/ and paths/. */
const LAYERS = {
  base: [],
  paths: [],
  store: [],
  query: [],
  engine: ['query', 'store'],
  alerting: ['query'],
  library: ['alerting', 'engine', 'query', 'store'],
  system: [],
  persistence: ['system', 'store'],
  notify: ['persistence', 'alerting', 'query', 'system'],
  auth: [],
  archive: ['persistence', 'system', 'store'],
  ingest: ['persistence', 'query', 'system', 'store'],
  telemetry: ['ingest', 'archive', 'notify', 'persistence', 'store'],
  config: [
    'ingest',
    'archive',
    'auth',
    'notify',
    'persistence',
    'alerting',
    'query',
    'system',
    'store',
  ],
  http: [
    'telemetry',
    'auth',
    'notify',
    'persistence',
    'alerting',
    'ingest',
    'query',
    'system',
    'store',
  ],
};

/** What the library is made of: no packages and no Node APIs. */
const PORTABLE = ['base', 'paths', 'store', 'query', 'engine', 'alerting', 'library'];

const layerRules = Object.entries(LAYERS).map(([layer, listed]) => {
  const allowed = layer === 'base' ? [] : [...listed, 'paths', 'base'];
  const others = Object.keys(LAYERS).filter((name) => name !== layer && !allowed.includes(name));
  const patterns = [
    {
      regex: `^(\\.\\./)+((${others.join('|')}|commands)/|(index|storage|cli|service|maintenance)\\.js)`,
      message: `${layer}/ may import from: ${allowed.join(', ') || 'itself alone'}.`,
    },
  ];
  const rules = { 'no-restricted-imports': ['error', { patterns }] };
  if (PORTABLE.includes(layer)) {
    patterns.push({ regex: '^[^.]', message: `${layer}/ uses no package and no Node API.` });
    rules['no-restricted-globals'] = ['error', 'Buffer', 'process', 'setImmediate'];
  }
  return { files: [`src/${layer}/**`], rules };
});

export default defineConfig(
  { ignores: ['dist/', 'build/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['test/**/*.ts', '*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts', 'bench/**/*.ts'],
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
  layerRules,
);
