// The `no-cycle` rule of eslint-plugin-import ignores type-only imports, so this one is local.
import { readFileSync, statSync } from 'node:fs';
import path from 'node:path';
import { importRule, importsOf } from './imports.js';

/** What each file imports. An editor keeps ESLint running, so a changed file is read again. */
const cache = new Map();

function targetsOf(file) {
  const changedMs = statSync(file, { throwIfNoEntry: false })?.mtimeMs;
  if (changedMs === undefined) return [];
  if (cache.get(file)?.changedMs !== changedMs) {
    const targets = importsOf(file, readFileSync(file, 'utf8')).map(({ target }) => target);
    cache.set(file, { changedMs, targets });
  }
  return cache.get(file).targets;
}

/** The shortest chain of imports from one file to another, if there is one. */
function findChain(from, to) {
  // A map also iterates over the entries that are added meanwhile, so this is breadth-first.
  const chains = new Map([[from, [from]]]);
  for (const [file, chain] of chains) {
    if (file === to) return chain;
    for (const next of targetsOf(file)) {
      if (!chains.has(next)) chains.set(next, [...chain, next]);
    }
  }
  return undefined;
}

export const noImportCycles = importRule((file, target) => {
  const chain = findChain(target, file);
  if (!chain) return undefined;
  const names = [file, ...chain].map((one) => path.relative(path.dirname(file), one));
  return `These files import each other in a circle: ${names.join(' -> ')}.`;
});
