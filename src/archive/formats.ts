import { waitFor, type Work } from '../base/work.js';
import type { Piece } from './pieces.js';
import { FOLDER_LEVELS, writeZip } from './zip-writer.js';

/** Each is also the extension of its files. */
export const ARCHIVE_FORMATS = ['zip', 'parquet'] as const;

export type ArchiveFormatName = (typeof ARCHIVE_FORMATS)[number];

export interface ArchiveFormat {
  /** How many levels are folders. The series beneath one such folder share their files. */
  readonly folderLevels: number;
  /** A file ends once it has so many pieces, or pieces whose notes have so many bytes. */
  readonly maxPieces: number;
  readonly maxBytes: number;
  write(pieces: readonly Piece[], write: (bytes: Uint8Array) => void): Work;
}

export const FORMATS: Readonly<Record<ArchiveFormatName, ArchiveFormat>> = {
  zip: { folderLevels: FOLDER_LEVELS, maxPieces: Infinity, maxBytes: Infinity, write: writeZip },
  parquet: {
    folderLevels: 1,
    // The footer lists every piece and every row group, and is written without a pause.
    maxPieces: 4096,
    maxBytes: 4 * 1024 * 1024,
    *write(pieces, write) {
      // The library is loaded only where it is used.
      const { writeParquet } = yield* waitFor(import('./parquet/writer.js'));
      yield* writeParquet(pieces, write);
    },
  },
};
