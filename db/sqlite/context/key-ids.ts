import type { Database, Statement } from 'better-sqlite3';
import { ByteWriter } from '../byte-writer.js';
import { beginEntry, endEntry, forEachEntry } from '../journal-entry.js';
import { NameTable } from '../name-table.js';
import { Unpacker } from './packed-values.js';

export const KEY_COLUMNS: readonly string[] = [
  'service',
  'entity_type',
  'entity_id',
  'service_path',
];

/**
 * The integers that stand for the keys of entities, or of series. A new one is stored by the commit
 * that brings it, so a list of keys never waits for a fold.
 */
export class KeyIds {
  readonly #columns: readonly string[];
  readonly #select: Statement<unknown[], number>;
  readonly #insert: Statement;
  readonly #selectLast: Statement<[], number | null>;
  readonly #out = new ByteWriter();
  /** Those that were written to since the start. */
  #known = new NameTable();

  constructor(db: Database, table: string, columns: readonly string[]) {
    const marks = columns.map(() => '?').join();
    this.#columns = columns;
    this.#select = db
      .prepare<unknown[], number>(`SELECT id FROM ${table} WHERE (${columns.join()}) = (${marks})`)
      .pluck();
    this.#insert = db.prepare(`INSERT INTO ${table} (${columns.join()}) VALUES (${marks})`);
    this.#selectLast = db.prepare<[], number | null>(`SELECT max(id) FROM ${table}`).pluck();
  }

  get lastId(): number {
    return this.#selectLast.get() ?? 0;
  }

  find(key: readonly string[]): number | undefined {
    return this.#select.get(key);
  }

  /** Gives the entries with an id for each key. Within a transaction; `forget` follows its failure. */
  assign({ buffer, byteOffset, length }: Uint8Array): [entries: Uint8Array, count: number] {
    const entries = Buffer.from(buffer, byteOffset, length);
    const out = this.#out;
    let count = 0;
    out.length = 0;
    forEachEntry(entries, (nameAt, bodyAt, end) => {
      const id = this.#known.get(entries, nameAt, bodyAt) || this.#learn(entries, nameAt, bodyAt);
      const headAt = beginEntry(out);
      const idAt = out.skip(4);
      out.view.setUint32(idAt, id, true);
      out.copy(entries, bodyAt, end);
      endEntry(out, headAt, idAt + 4);
      count++;
    });
    return [out.take(), count];
  }

  forget(): void {
    this.#known = new NameTable();
  }

  #learn(entries: Buffer, start: number, end: number): number {
    const from = new Unpacker(entries, start);
    const key = this.#columns.map(() => from.text());
    const id = this.find(key) ?? Number(this.#insert.run(key).lastInsertRowid);
    this.#known.add(entries, start, end, id);
    return id;
  }
}
