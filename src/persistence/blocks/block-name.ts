// A block's name says all that a start needs to know, so there is no list of blocks to keep in step.

const NAME = /^block-(\d{10})-(\d{10})-(\d{1,15})-(\d{1,16})$/;

export interface BlockName {
  /** Heads are numbered from 1 as they are written out. The block has the data of these. */
  readonly first: number;
  readonly last: number;
  /** It rises with each block that is written. Of two blocks with the same head, the later one counts. */
  readonly generation: number;
  /** All that the WAL's frames before this one sent to the disk tier is in this block or an earlier one. */
  readonly walSeq: number;
}

export function formatBlockName({ first, last, generation, walSeq }: BlockName): string {
  const [from, to] = [first, last].map((number) => String(number).padStart(10, '0'));
  return `block-${from!}-${to!}-${generation}-${walSeq}`;
}

export function parseBlockName(text: string): BlockName | undefined {
  const [first, last, generation, walSeq] = NAME.exec(text)?.slice(1).map(Number) ?? [];
  return walSeq === undefined
    ? undefined
    : { first: first!, last: last!, generation: generation!, walSeq };
}

/** The blocks that no other has replaced, the oldest first. A kill can leave replaced ones behind. */
export function currentBlocks(files: readonly string[]): BlockName[] {
  const names = files.flatMap((file) => parseBlockName(file) ?? []);
  const current: BlockName[] = [];
  for (const name of names.sort((a, b) => b.generation - a.generation)) {
    if (current.every(({ first, last }) => last < name.first || first > name.last))
      current.push(name);
  }
  return current.sort((a, b) => a.first - b.first);
}
