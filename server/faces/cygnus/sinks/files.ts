import { type FileHandle, mkdir, open, truncate } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { csvLines } from '../../../http/history/csv.js';
import { flushFolder } from '../../../support/flush.js';
import type { SinkSettings } from '../parameters/configuration.js';
import type { Cell, Row, TableRows, Writer } from './layout.js';

type Format = SinkSettings['fileFormat'];

const [LINE_FEED, QUOTE] = [0x0a, 0x22];
const CHUNK_BYTES = 64 * 1024;
const MAX_KNOWN_FILES = 100_000;

/** The folder that all file sinks share. Two may name one file, so they take turns. */
export class SinkFolder {
  readonly #path: string;
  /** By path, the size at which a file is known to end with a whole row. */
  readonly #soundSizes = new Map<string, number>();
  #lastTurn: Promise<unknown> = Promise.resolve();

  constructor(path: string) {
    this.#path = path;
  }

  writer(format: Format): Writer {
    return {
      write: (tables) => {
        const turn = this.#lastTurn.then(() => this.#write(tables, format));
        this.#lastTurn = turn.catch(() => {});
        return turn;
      },
      // No file stays open, so that users can move them away.
      close() {},
    };
  }

  async #write(tables: readonly TableRows[], format: Format): Promise<void> {
    if (this.#soundSizes.size > MAX_KNOWN_FILES) this.#soundSizes.clear();
    const sizesBefore = new Map<string, number>();
    const folders = new Set<string>();
    try {
      for (const { service, table, rows } of tables) {
        const folder = join(this.#path, service);
        const path = join(folder, `${table}.${format}`);
        await mkdir(folder, { recursive: true, mode: 0o700 });
        const file = await open(path, 'a+', 0o600);
        try {
          const isKnown = this.#soundSizes.has(path);
          const size = await this.#mend(file, path, format);
          sizesBefore.set(path, size);
          const bytes = Buffer.from(format === 'csv' ? csvOf(rows, size === 0) : jsonLinesOf(rows));
          await file.appendFile(bytes);
          await file.datasync();
          if (size === 0 || !isKnown) folders.add(folder);
          this.#soundSizes.set(path, size + bytes.length);
        } finally {
          await file.close();
        }
      }
      if (folders.size > 0) [...folders, this.#path, dirname(this.#path)].forEach(flushFolder);
    } catch (error) {
      // The retry brings the whole batch again. Where this fails too, rows repeat.
      for (const [path, size] of sizesBefore) await truncate(path, size).catch(() => {});
      this.#soundSizes.clear();
      throw error;
    }
  }

  /** Sets aside a last row that is not whole. Gives the size that is left. */
  async #mend(file: FileHandle, path: string, format: Format): Promise<number> {
    const { size } = await file.stat();
    if (size === this.#soundSizes.get(path)) return size;
    const end = await (format === 'csv' ? endOfLastRecord : endOfLastLine)(file, size);
    if (end < size) {
      await keepTail(file, end, size, `${path}.torn`);
      await file.truncate(end);
    }
    return end;
  }
}

/** A row that a crash tore is still in the outbox, but one that a user's editor left open is not. */
async function keepTail(file: FileHandle, from: number, size: number, path: string): Promise<void> {
  const aside = await open(path, 'a', 0o600);
  try {
    for (let start = from; start < size; start += CHUNK_BYTES) {
      await aside.appendFile(await chunkAt(file, start, start + CHUNK_BYTES));
    }
    await aside.appendFile('\n');
    await aside.datasync();
  } finally {
    await aside.close();
  }
  flushFolder(dirname(path));
}

async function chunkAt(file: FileHandle, start: number, end: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(end - start), 0, end - start, start);
  return buffer.subarray(0, bytesRead);
}

async function endOfLastLine(file: FileHandle, size: number): Promise<number> {
  for (let end = size; end > 0; end -= CHUNK_BYTES) {
    const start = Math.max(0, end - CHUNK_BYTES);
    const at = (await chunkAt(file, start, end)).lastIndexOf(LINE_FEED);
    if (at >= 0) return start + at + 1;
  }
  return 0;
}

/** A line may end inside a quoted cell, and only the quotes from the file's start tell. */
async function endOfLastRecord(file: FileHandle, size: number): Promise<number> {
  let [end, isQuoted] = [0, false];
  for (let start = 0; start < size; start += CHUNK_BYTES) {
    const chunk = await chunkAt(file, start, start + CHUNK_BYTES);
    for (let at = 0; at < chunk.length; at++) {
      if (chunk[at] === QUOTE) isQuoted = !isQuoted;
      else if (chunk[at] === LINE_FEED && !isQuoted) end = start + at + 1;
    }
  }
  return end;
}

function jsonLinesOf(rows: readonly Row[]): string {
  const lineOf = (row: Row): string => {
    const attrMd: unknown = JSON.parse(row.get('attrMd') as string);
    return `${JSON.stringify({ ...Object.fromEntries(row), attrMd })}\n`;
  };
  return rows.map(lineOf).join('');
}

/** A negative number is no formula. */
const csvCell = (cell: Cell): Cell =>
  Number(cell) < 0 && String(Number(cell)) === cell ? Number(cell) : cell;

function csvOf(rows: readonly Row[], withHeader: boolean): string {
  const header = withHeader ? [[...rows[0]!.keys()]] : [];
  return csvLines([...header, ...rows.map((row) => [...row.values()].map(csvCell))]);
}
