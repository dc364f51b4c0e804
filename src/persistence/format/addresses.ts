// A series' path, tags and unit in a definition. Neighbours share their levels and most of their
// names, so a frame spells each of those once, and then gives its number. See docs/formats.md.
import type { Tags } from '../../paths/tags.js';
import type { Series } from '../../store/series.js';
import type { Level } from '../../store/tree/level.js';
import type { Frame } from './frame-reader.js';
import type { FrameWriter } from './frame-writer.js';

/** A name, a level's tags, or a unit. */
type Term = string | Tags | null;

interface StoredLevel {
  readonly path: readonly string[];
  readonly tags: readonly Tags[];
}

interface StoredAddress extends StoredLevel {
  readonly unit: string | null;
}

/** A level as the open frame has it. */
interface WrittenLevel {
  readonly number: number;
  readonly parentNumber: number;
  readonly tags: Tags;
}

const ROOT = 0;
const MAX_RECENT_TERMS = 4096;
const MAX_RECENT_LENGTH = 256;

/** By their JSON. Each frame repeats many terms of the one before, and series can share them. */
const recentTerms = new Map<string, Term>();

export class AddressWriter {
  private readonly terms = new Map<Term, number>();
  private readonly levels = new Map<Level, WrittenLevel>();
  private levelCount = ROOT + 1;

  constructor(private readonly frames: FrameWriter) {}

  /** To be called before the first address of each frame. */
  clear(): void {
    this.terms.clear();
    this.levels.clear();
    this.levelCount = ROOT + 1;
  }

  write({ level, metric, unit }: Series): void {
    // An empty text stands where the earlier versions have the whole address.
    this.frames.byte(0);
    const number = this.writeNewLevels(level);
    this.frames.varint(2 * number);
    this.writeTerm(metric);
    this.writeTerm(unit ?? null);
  }

  /** Returns the level's number. One that has got more tags since it was written is written again. */
  private writeNewLevels(level: Level): number {
    if (level.parent === undefined) return ROOT;
    const parentNumber = this.writeNewLevels(level.parent);
    const { ownTags: tags } = level;
    const written = this.levels.get(level);
    if (written?.parentNumber === parentNumber && written.tags === tags) return written.number;
    this.frames.varint(2 * parentNumber + 1);
    this.writeTerm(level.name);
    this.writeTerm(tags);
    this.levels.set(level, { number: this.levelCount, parentNumber, tags });
    return this.levelCount++;
  }

  /** In JSON, because UTF-8 alone cannot hold every string. */
  private writeTerm(term: Term): void {
    const { frames, terms } = this;
    const number = terms.get(term);
    frames.varint(number ?? terms.size);
    if (number !== undefined) return;
    frames.text(JSON.stringify(term));
    terms.set(term, terms.size);
  }
}

/** Reads the addresses of one frame, which it must be given in their order. */
export class AddressReader {
  private readonly terms: Term[] = [];
  private readonly levels: StoredLevel[] = [{ path: [], tags: [] }];

  constructor(private readonly frame: Frame) {}

  read(): StoredAddress {
    const { frame, levels } = this;
    if (frame.bytes[frame.at] !== 0) {
      const [path, tags, unit] = JSON.parse(frame.text()) as [string[], Tags[], string | null];
      return { path, tags, unit };
    }
    frame.at++;
    for (;;) {
      const code = frame.varint();
      const { path: above, tags } = levels[code >>> 1]!;
      const path = [...above, this.readTerm() as string];
      if (code % 2 === 0) return { path, tags, unit: this.readTerm() as string | null };
      levels.push({ path, tags: [...tags, this.readTerm() as Tags] });
    }
  }

  private readTerm(): Term {
    const { frame, terms } = this;
    const number = frame.varint();
    if (number === terms.length) terms.push(parseTerm(frame.text()));
    return terms[number] as Term;
  }
}

function parseTerm(text: string): Term {
  let term = recentTerms.get(text);
  if (term !== undefined) return term;
  term = JSON.parse(text) as Term;
  if (recentTerms.size === MAX_RECENT_TERMS) recentTerms.clear();
  if (text.length <= MAX_RECENT_LENGTH) recentTerms.set(text, term);
  return term;
}
