import type { Database, Statement } from 'better-sqlite3';
import { decodeValue, encodeValue, type StoredValue } from '../encoding.js';
import type { PendingValue } from './pending-change.js';

type Columns = [
  device: number,
  path: number,
  time: number,
  serial: number,
  type: number,
  value: StoredValue,
];
export type LatestRow = [path: number, time: number, type: number, value: StoredValue];

/** History, and the cache of last values. The serials make a repeated fold change nothing. */
export class ValueTables {
  readonly #addToHistory: Statement<Columns>;
  readonly #cacheIfNewer: Statement<Columns>;
  readonly #selectLatest: Statement<[number, number, number], LatestRow>;

  constructor(db: Database) {
    this.#addToHistory = db.prepare('INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?, ?, ?)');
    this.#cacheIfNewer = db.prepare(`
      INSERT INTO latest VALUES (?, ?, ?, ?, ?, ?)
      ON CONFLICT DO UPDATE
      SET time = excluded.time, serial = excluded.serial, type = excluded.type, value = excluded.value
      WHERE (excluded.time, excluded.serial) > (time, serial)`);
    this.#selectLatest = db
      .prepare<[number, number, number], LatestRow>(
        `SELECT path, time, type, value FROM latest
         WHERE device = ? AND path BETWEEN ? AND ? ORDER BY path`,
      )
      .raw();
  }

  /** @param values in the order of their commits */
  fold(device: number, values: PendingValue[]): void {
    // The sort is stable, so each series stays in that order.
    if (values.length > 1) values.sort((a, b) => a.path - b.path);
    values.forEach((value, index) => {
      this.#addToHistory.run(device, value.path, value.time, value.serial, value.type, value.value);
      if (!isOverwritten(value, values[index + 1])) this.#cache(device, value);
    });
  }

  latest(device: number, firstPath: number, lastPath: number): LatestRow[] {
    return this.#selectLatest.all(device, firstPath, lastPath);
  }

  #cache(device: number, value: PendingValue): void {
    const stored = value.partial ? this.#withCachedInstances(device, value) : value.value;
    this.#cacheIfNewer.run(device, value.path, value.cacheTime, value.serial, value.type, stored);
  }

  #withCachedInstances(device: number, { path, value }: PendingValue): StoredValue {
    const row = this.#selectLatest.get(device, path, path);
    const cached = row && decodeValue(row[3]);
    const given = decodeValue(value);
    if (typeof cached !== 'object' || typeof given !== 'object') return value;
    return encodeValue({ ...cached, ...given });
  }
}

function isOverwritten(value: PendingValue, next: PendingValue | undefined): boolean {
  return next?.path === value.path && !next.partial && next.cacheTime >= value.cacheTime;
}
