import path from 'node:path';
import { importRule } from './imports.js';

/**
 * Makes the rule that keeps imports within the architecture. `eslint.config.js` explains the tables.
 * In them, a name that ends in a slash is a folder beneath `root`, and any other is a file.
 */
export function layersRule(root, { layers, privateFolders, protocolParents, sharedFolders }) {
  const nameOf = (file) => path.relative(root, file).replaceAll(path.sep, '/');
  const isIn = (name, place) => (place.endsWith('/') ? name.startsWith(place) : name === place);

  function checkLayer(file, target) {
    const layer = Object.keys(layers).find((place) => isIn(file, place));
    if (!layer) return file.includes('/') ? 'Add this folder to LAYERS.' : undefined;
    const ownFolder = `${file.split('/')[0]}/`;
    const allowed = layers[layer];
    if ([ownFolder, ...allowed].some((place) => isIn(target, place))) return undefined;
    return `${layer} may import from: ${allowed.join(', ') || 'itself alone'}.`;
  }

  function checkPrivacy(file, target) {
    const folder = Object.keys(privateFolders).find((place) => isIn(target, place));
    if (!folder || isIn(file, privateFolders[folder])) return undefined;
    return `${folder} is private to ${privateFolders[folder]}.`;
  }

  function checkProtocol(file, target) {
    const [, folder, parent] = /^(([^/]+\/)[^/]+\/)/.exec(target) ?? [];
    if (!protocolParents.includes(parent) || sharedFolders.includes(folder)) return undefined;
    const list = `${parent}protocols.ts`;
    if (isIn(file, folder) || file === list) return undefined;
    return `Only ${list} may import from ${folder}, so that the protocol stays easy to remove.`;
  }

  return importRule((file, target) =>
    [checkLayer, checkPrivacy, checkProtocol]
      .map((check) => check(nameOf(file), nameOf(target)))
      .find(Boolean),
  );
}
