// How a question reaches the holders of its partitions, and how their answers come back.
import { z } from 'zod';
import { isUnavailable, RingtreeError } from '../../base/errors.js';
import { holdObjects, releaseObjects } from '../../base/memory-meter.js';
import { ready, type Work } from '../../base/work.js';
import { ALL_PARTITIONS, type Partitions } from '../partitions.js';
import { shareShape, Unreachable, type Method, type Peers, type Share } from '../peers.js';
import { BadMessage, bytesShape, NewerMessage, pack, unpack } from '../wire.js';
import { CallBudget } from './call-budget.js';
import { LocalShare, type LocalData } from './local-share.js';

/** Lists travel in pieces, so that packing and checking them can pause. */
const PIECE_ITEMS = 128;
/** A message is put together in one step, which takes some milliseconds for so many bytes. */
const MAX_LIST_BYTES = 64 * 1024 * 1024;
/** About what a packed byte takes on the heap once it is unpacked. */
const UNPACKED_BYTES = 3;

interface Definition<Question, Item> {
  /** Part of the protocol, as a method's name is. */
  readonly name: string;
  readonly question: z.ZodType<Question>;
  readonly item: z.ZodType<Item>;
  answer(share: LocalShare, question: Question): Work<readonly Item[]>;
}

/** A kind of question. Each share answers it with a list, from its own series alone. */
export interface Procedure<Question, Item> extends Definition<Question, Item> {
  readonly method: Method<Call, Uint8Array[]>;
  readonly questionPiece: z.ZodType<Question[]>;
  readonly itemPiece: z.ZodType<Numbered<Item>[]>;
}

export interface Addressed<Question> {
  /** All that the answer can come from. A share that is asked may have others too. */
  readonly partitions: Partitions;
  readonly question: Question;
}

/** An item, after the index of its question among those of one call. */
type Numbered<Item> = readonly [index: number, item: Item];

interface Call {
  readonly share: Share;
  readonly questions: Uint8Array[];
}

const piecesShape = z.array(bytesShape);
const callShape = z.object({ share: shareShape, questions: piecesShape });

export function defineProcedure<Question, Item>(
  definition: Definition<Question, Item>,
): Procedure<Question, Item> {
  const { name, question, item } = definition;
  return {
    ...definition,
    method: { name: `read.${name}`, request: callShape, answer: piecesShape },
    questionPiece: z.array(question).max(PIECE_ITEMS),
    itemPiece: z.array(z.tuple([z.int().min(0), item])).max(PIECE_ITEMS),
  };
}

/** Has no answer, and shows only that a share can be asked. */
const PROBE = defineProcedure({
  name: 'probe',
  question: z.null(),
  item: z.never(),
  answer: () => ready([]),
});

/** The holders of all partitions, and this instance as one of them. */
export class Holders {
  private readonly budget: CallBudget;

  constructor(
    readonly peers: Peers,
    private readonly data: LocalData,
  ) {
    this.budget = new CallBudget(peers.self, data.store.limits, data.store.clock);
    this.serve(PROBE);
  }

  serve<Question, Item>(procedure: Procedure<Question, Item>): void {
    const { peers, budget } = this;
    const answer = this.answer.bind(this);
    function* answerPacked({ share, questions }: Call): Work<Uint8Array[]> {
      const unpacked = yield* unpackList(questions, procedure.questionPiece);
      return yield* packList(yield* answer(procedure, share, unpacked));
    }
    peers.serve(procedure.method, (call) =>
      peers.whileHolding(call.share, () => budget.run(answerPacked(call))),
    );
  }

  /** For each question, the items of all shares, one share after the other. It takes one round trip. */
  *ask<Question, Item>(
    procedure: Procedure<Question, Item>,
    position: number,
    asked: readonly Addressed<Question>[],
  ): Work<Item[][]> {
    const lists = asked.map((): Item[] => []);
    const wanted = new Set<number>();
    for (const { partitions } of asked) {
      if (wanted.size < ALL_PARTITIONS.length) for (const one of partitions) wanted.add(one);
      yield;
    }
    if (wanted.size === 0) return lists;
    const partitions = [...wanted].sort((a, b) => a - b);
    const answers = yield* this.peers.gather(partitions, position, (share) =>
      this.askShare(procedure, share, asked),
    );
    // In the order of their arrival, the last digit of a total could differ from one time to the next.
    for (const { indexes, items } of answers.sort((a, b) => a.firstPartition - b.firstPartition)) {
      for (const [at, [index, item]] of items.entries()) {
        lists[indexes[index]!]!.push(item);
        if (at % PIECE_ITEMS === 0) yield;
      }
    }
    return lists;
  }

  *askOne<Question, Item>(
    procedure: Procedure<Question, Item>,
    position: number,
    partitions: Partitions,
    question: Question,
  ): Work<Item[]> {
    return (yield* this.ask(procedure, position, [{ partitions, question }]))[0]!;
  }

  /** Those of the partitions that a holder answers for at present. */
  *findReachable(partitions: Partitions, position: number): Work<Partitions> {
    const reachable: number[] = [];
    const ask = this.askShare.bind(this);
    try {
      yield* this.peers.gather(partitions, position, function* (share) {
        yield* ask(PROBE, share, []);
        reachable.push(...share.partitions);
      });
    } catch (error) {
      if (!isUnavailable(error)) throw error;
    }
    return reachable;
  }

  private *askShare<Question, Item>(
    procedure: Procedure<Question, Item>,
    share: Share,
    asked: readonly Addressed<Question>[],
  ): Work<{ firstPartition: number; indexes: number[]; items: Numbered<Item>[] }> {
    const { peers } = this;
    const held = new Set(share.partitions);
    const indexes: number[] = [];
    for (const [index, { partitions }] of asked.entries()) {
      if (partitions.some((partition) => held.has(partition))) indexes.push(index);
      if (index % PIECE_ITEMS === 0) yield;
    }
    const questions = indexes.map((index) => asked[index]!.question);
    // This instance's own share counts against the request's budget, and needs no packing.
    const items = yield* share.instance === peers.self
      ? peers.whileHolding(share, () => this.answer(procedure, share, questions))
      : this.call(procedure, share, questions);
    return { firstPartition: share.partitions[0]!, indexes, items };
  }

  private *call<Question, Item>(
    procedure: Procedure<Question, Item>,
    share: Share,
    questions: readonly Question[],
  ): Work<Numbered<Item>[]> {
    const request = { share, questions: yield* packList(questions) };
    const pieces = yield* this.peers.call(share.instance, procedure.method, request);
    try {
      const items = yield* unpackList(pieces, procedure.itemPiece);
      if (items.every(([index]) => index < questions.length)) return items;
      throw new BadMessage('it answers what was not asked');
    } catch (error) {
      if (!(error instanceof BadMessage || error instanceof NewerMessage)) throw error;
      throw new Unreachable(`the answer of ${share.instance} cannot be read, as ${error.message}`);
    }
  }

  private *answer<Question, Item>(
    procedure: Procedure<Question, Item>,
    { partitions }: Share,
    questions: readonly Question[],
  ): Work<Numbered<Item>[]> {
    const local = new LocalShare(this.data, partitions);
    const items: Numbered<Item>[] = [];
    for (const [index, question] of questions.entries()) {
      for (const item of yield* procedure.answer(local, question)) {
        if (items.push([index, item]) % PIECE_ITEMS === 0) yield;
      }
      yield;
    }
    return items;
  }
}

function* packList(items: readonly unknown[]): Work<Uint8Array[]> {
  const pieces: Uint8Array[] = [];
  let bytes = 0;
  for (let from = 0; from < items.length; from += PIECE_ITEMS) {
    const piece = pack(items.slice(from, from + PIECE_ITEMS));
    pieces.push(piece);
    if ((bytes += piece.length) > MAX_LIST_BYTES) {
      const problem = 'one instance would have to send another more than 64 MiB at once';
      throw new RingtreeError('ERR_LIMIT', `${problem}; ask for fewer series`);
    }
    yield;
  }
  return pieces;
}

/** Waits for room first. Whoever keeps the items must count them. */
function* unpackList<T>(pieces: readonly Uint8Array[], shape: z.ZodType<T[]>): Work<T[]> {
  const bytes = pieces.reduce((sum, { length }) => sum + UNPACKED_BYTES * length, 0);
  holdObjects(bytes);
  const items: T[] = [];
  for (const piece of pieces) {
    yield;
    for (const item of unpack(piece, shape)) items.push(item);
  }
  releaseObjects(bytes);
  return items;
}
