// One host's pieces as a ZIP of checkpoint files.
import { Zip, ZipDeflate } from 'fflate';
import type { Work } from '../base/work.js';
import type { Tags } from '../paths/tags.js';
import { JsonWriter } from '../system/json-writer.js';
import { endOf, valuesOf, type Piece } from './pieces.js';

/** The cluster and the host are folders, and the rest is within the file. */
export const FOLDER_LEVELS = 2;

interface Node {
  readonly tags: Tags;
  readonly metrics: Map<string, Piece>;
  readonly children: Map<string, Node>;
}

/** A checkpoint has one stretch of each series, so a later one goes into a further file. */
interface Checkpoint {
  readonly root: Node;
  from: number;
  to: number;
}

/** The pieces must be in the order in which they were cut. Files are read in the order of their names. */
export function* writeZip(pieces: readonly Piece[], write: (bytes: Uint8Array) => void): Work {
  const chunks: Uint8Array[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk);
  });
  const flush = (): void => {
    for (const chunk of chunks.splice(0)) write(chunk);
  };
  const path = pieces[0]!.levels.slice(0, FOLDER_LEVELS);
  let name = -Infinity;
  for (const checkpoint of yield* gather(pieces)) {
    name = Math.max(name + 1, checkpoint.from, 0);
    const entry = new ZipDeflate(`${name}.json`, { level: 3 });
    zip.add(entry);
    const json = new JsonWriter();
    for (const wait of writeNode(checkpoint.root, checkpoint, { path }, json)) {
      for (let full = json.takeFull(); full; full = json.takeFull()) entry.push(full);
      flush();
      yield wait;
    }
    entry.push(json.takeRest(), true);
  }
  zip.end();
  flush();
}

function* gather(pieces: readonly Piece[]): Work<Checkpoint[]> {
  const nodeOf = (tags: Tags): Node => ({ tags, metrics: new Map(), children: new Map() });
  const checkpoints: Checkpoint[] = [];
  const counts = new Map<string, number>();
  for (const piece of pieces) {
    const key = JSON.stringify([piece.levels.map(({ name }) => name), piece.metric]);
    const index = counts.get(key) ?? 0;
    counts.set(key, index + 1);
    const checkpoint = (checkpoints[index] ??= { root: nodeOf({}), from: Infinity, to: -Infinity });
    checkpoint.from = Math.min(checkpoint.from, piece.start);
    checkpoint.to = Math.max(checkpoint.to, endOf(piece));
    let node = checkpoint.root;
    for (const { name, tags } of piece.levels.slice(FOLDER_LEVELS)) {
      if (!node.children.has(name)) node.children.set(name, nodeOf(tags));
      node = node.children.get(name)!;
    }
    node.metrics.set(piece.metric, piece);
    yield;
  }
  return checkpoints;
}

function* writeNode(
  node: Node,
  { from, to }: Omit<Checkpoint, 'root'>,
  more: object,
  json: JsonWriter,
): Work {
  json.openObject({ from, to, ...more }, 'metrics');
  yield* json.object(node.metrics.keys(), function* (metric) {
    const piece = node.metrics.get(metric)!;
    const { frequency, start, unit, isFloat } = piece;
    const head = { frequency, start, unit, isDouble: isFloat ? undefined : true };
    json.openObject(head, 'data');
    yield* json.numbers(valuesOf(piece), isFloat);
    json.raw('}');
  });
  json.raw(',"children":');
  yield* json.object(node.children.keys(), (name) => {
    const child = node.children.get(name)!;
    return writeNode(child, { from, to }, { tags: child.tags }, json);
  });
  json.raw('}');
}
