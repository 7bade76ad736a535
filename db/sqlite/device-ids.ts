import type { Database, Statement } from 'better-sqlite3';

/** The integers that stand for endpoint names in keys. A new one is stored by its first fold. */
export class DeviceIds {
  readonly #known = new Map<string, number>();
  readonly #unstored = new Map<number, string>();
  readonly #select: Statement<[string], number>;
  readonly #insert: Statement<[number, string]>;
  #lastId: number;

  constructor(db: Database) {
    this.#select = db
      .prepare<[string], number>('SELECT id FROM devices WHERE endpoint = ?')
      .pluck();
    this.#insert = db.prepare('INSERT INTO devices (id, endpoint) VALUES (?, ?)');
    this.#lastId = db.prepare<[], number | null>('SELECT max(id) FROM devices').pluck().get() ?? 0;
  }

  find(endpoint: string): number | undefined {
    return this.#known.get(endpoint) ?? this.#select.get(endpoint);
  }

  assign(endpoint: string): number {
    let id = this.#known.get(endpoint);
    if (id !== undefined) return id;
    id = this.#select.get(endpoint);
    if (id === undefined) {
      id = ++this.#lastId;
      this.#unstored.set(id, endpoint);
    }
    this.#known.set(endpoint, id);
    return id;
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
