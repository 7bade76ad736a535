import type { Database, Statement } from 'better-sqlite3';
import { NameTable } from './name-table.js';

const NAMES_PER_READ = 10_000;

/** The integers that stand for endpoint names in keys. A new one is stored by its first fold. */
export class DeviceIds {
  readonly #known = new NameTable();
  readonly #unstored = new Map<number, string>();
  readonly #insert: Statement<[number, string]>;
  #lastId: number;

  constructor(db: Database) {
    this.#insert = db.prepare('INSERT INTO devices (id, endpoint) VALUES (?, ?)');
    this.#lastId = db.prepare<[], number | null>('SELECT max(id) FROM devices').pluck().get() ?? 0;
    // One row for many names takes a third of the time of a row for each.
    const select = db
      .prepare<[number, number], [numbers: string | null, names: Buffer]>(
        `SELECT json_group_array(json_array(id, octet_length(endpoint))),
           CAST(group_concat(endpoint, '') AS BLOB)
         FROM devices WHERE id > ? AND id <= ?`,
      )
      .raw();
    for (let after = 0; after < this.#lastId; after += NAMES_PER_READ) {
      const [numbers, names] = select.get(after, after + NAMES_PER_READ)!;
      let at = 0;
      for (const [id, length] of JSON.parse(numbers!) as [number, number][]) {
        this.#known.add(names, at, (at += length), id);
      }
    }
  }

  get lastId(): number {
    return this.#lastId;
  }

  find(endpoint: string): number | undefined {
    const name = Buffer.from(endpoint);
    return this.#known.get(name, 0, name.length) || undefined;
  }

  /** The name is in UTF-8, from `start` to `end`. */
  assign(bytes: Buffer, start: number, end: number): number {
    const known = this.#known.get(bytes, start, end);
    if (known) return known;
    this.#known.add(bytes, start, end, ++this.#lastId);
    this.#unstored.set(this.#lastId, bytes.toString('utf8', start, end));
    return this.#lastId;
  }

  /** Within a transaction; `markStored` follows once that has succeeded. */
  store(id: number): void {
    const endpoint = this.#unstored.get(id);
    if (endpoint !== undefined) this.#insert.run(id, endpoint);
  }

  markStored(id: number): void {
    this.#unstored.delete(id);
  }
}
