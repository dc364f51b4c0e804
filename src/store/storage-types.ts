import {
  BitCells,
  DoubleCells,
  FloatCells,
  IntegerCells,
  type IntegerView,
  type ValueCells,
} from './rings/value-cells.js';

/**
 * How a scheme's cells hold their values.
 *
 * @example
 * DB.scheme('doors', 'house.door', '1s:1d', StorageTypes.Bit);
 */
export const StorageTypes = {
  Bit: 'Bit',
  Double: 'Double',
  Float: 'Float',
  Int8: 'Int8',
  Int16: 'Int16',
  Int32: 'Int32',
  Int64: 'Int64',
  Uint8: 'Uint8',
  Uint16: 'Uint16',
  Uint32: 'Uint32',
  Uint64: 'Uint64',
} as const;

export type StorageTypes = keyof typeof StorageTypes;

export const STORAGE_TYPES = Object.values(StorageTypes);

/** A Float holds every whole number up to this one. */
export const MAX_EXACT_FLOAT = 2 ** 24;

/** The double just below the midpoint between the largest Float and infinity. */
const FLOAT_LIMIT = 2 ** 128 - 2 ** 103 - 2 ** 75;

/** A storage type's range, rounding and cells. */
export class Storage {
  readonly isFloat: boolean;
  private readonly isWhole: boolean;

  constructor(
    readonly type: StorageTypes,
    readonly min: number,
    readonly max: number,
    readonly createCells: (byteOffset: number, length: number) => ValueCells,
  ) {
    this.isFloat = type === 'Float';
    this.isWhole = type !== 'Float' && type !== 'Double';
  }

  /** Whether a Float can hold each of this type's values exactly. */
  get fitsFloat(): boolean {
    return this.isFloat || this.max <= MAX_EXACT_FLOAT;
  }

  holds(value: number): boolean {
    return value >= this.min && value <= this.max;
  }

  /** The value as a cell will give it back. Whole types cut the fraction off. */
  round(value: number): number {
    if (this.isFloat) return Math.fround(value);
    return this.isWhole ? Math.trunc(value) + 0 : value;
  }
}

function integer(type: StorageTypes, view: IntegerView, bits: number): Storage {
  const min = view.startsWith('u') ? 0 : -(2 ** (bits - 1));
  const createCells = (byteOffset: number, length: number): ValueCells =>
    new IntegerCells(byteOffset, length, view, bits);
  return new Storage(type, min, min + 2 ** bits - 1, createCells);
}

const bits = (byteOffset: number, length: number): ValueCells => new BitCells(byteOffset, length);
const floats = (byteOffset: number, length: number): ValueCells =>
  new FloatCells(byteOffset, length);
const doubles = (byteOffset: number, length: number): ValueCells =>
  new DoubleCells(byteOffset, length);

export const STORAGES: Readonly<Record<StorageTypes, Storage>> = {
  Bit: new Storage('Bit', 0, 1, bits),
  Double: new Storage('Double', -Number.MAX_VALUE, Number.MAX_VALUE, doubles),
  Float: new Storage('Float', -FLOAT_LIMIT, FLOAT_LIMIT, floats),
  Int8: integer('Int8', 'int8', 8),
  Int16: integer('Int16', 'int16', 16),
  Int32: integer('Int32', 'int32', 32),
  Uint8: integer('Uint8', 'uint8', 8),
  Uint16: integer('Uint16', 'uint16', 16),
  Uint32: integer('Uint32', 'uint32', 32),
  // Values come and go as doubles, so a double loses nothing here. As doubles, the largest
  // 64-bit integers are the powers of two just above them.
  Int64: new Storage('Int64', -(2 ** 63), 2 ** 63, doubles),
  Uint64: new Storage('Uint64', 0, 2 ** 64, doubles),
};
