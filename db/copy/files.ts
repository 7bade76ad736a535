import { closeSync, openSync, readSync, statSync } from 'node:fs';
import type { Table } from './table.js';

const PIECE_BYTES = 1024 * 1024;

export interface NamedFile {
  /** Among the `SharedFiles`. */
  name: string;
  path: string;
}

export function filesTable(files: readonly NamedFile[]): Table {
  const piecesOf = ({ path }: NamedFile): number => Math.ceil(statSync(path).size / PIECE_BYTES);
  return {
    name: 'files',
    label: 'pieces of firmware images',
    columns: ['name', 'position', 'bytes'],
    count: files.reduce((sum, file) => sum + piecesOf(file), 0),
    *rows() {
      const piece = Buffer.alloc(PIECE_BYTES);
      for (const { name, path } of files) {
        const file = openSync(path, 'r');
        try {
          for (let position = 0, length; (length = readSync(file, piece)) > 0; position++) {
            yield [name, position, `\\x${piece.toString('hex', 0, length)}`];
          }
        } finally {
          closeSync(file);
        }
      }
    },
  };
}
