import type { Metadata } from '../../persistence/durability.js';
import type { Partitions } from '../partitions.js';
import { EVERYTHING } from './roster.js';

const NOTE = 'site/holdings';

export const Holding = {
  /** Whatever series of the partition are left here are out of date. */
  NONE: 0,
  /** The series that have been copied so far follow the log. */
  COPYING: 1,
  WHOLE: 2,
} as const;

type HoldingValue = (typeof Holding)[keyof typeof Holding];

/** What this instance really has. The roster only says what the others were told. */
export class Holdings {
  /** By partition. */
  readonly states = new Uint8Array(EVERYTHING.length);
  /** Rises whenever a partition stops being whole. */
  lossCount = 0;
  /** Rises whenever a copy that is under way has missed a change, and must start again. */
  spoiltCount = 0;

  constructor(private readonly metadata: Metadata) {}

  load(): void {
    const whole = JSON.parse(this.metadata.notes.get(NOTE) ?? '[]') as number[];
    for (const partition of whole) this.states[partition] = Holding.WHOLE;
  }

  get whole(): Partitions {
    return EVERYTHING.filter(this.has.bind(this));
  }

  get isEmpty(): boolean {
    return !this.states.includes(Holding.WHOLE);
  }

  has(partition: number): boolean {
    return this.states[partition] === Holding.WHOLE;
  }

  set(partitions: Partitions, holding: HoldingValue): void {
    if (holding !== Holding.WHOLE && partitions.some(this.has.bind(this))) this.lossCount++;
    for (const partition of partitions) this.states[partition] = holding;
    this.metadata.setNote(NOTE, JSON.stringify(this.whole));
  }
}
