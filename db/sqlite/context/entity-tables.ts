import type { Database, Statement } from 'better-sqlite3';
import {
  type Entity,
  entityAfter,
  type EntityChange,
  type EntityKey,
} from '../../context-records.js';
import type { Ledger } from '../backlog.js';
import { ByteWriter } from '../byte-writer.js';
import type { BodyReader } from '../change-chains.js';
import { readEntityChange, readRecord, writeKey, writeRecord } from './entries.js';
import { KEY_COLUMNS, KeyIds } from './key-ids.js';
import { Unpacker } from './packed-values.js';

export interface PendingEntityChange {
  serial: number;
  change: EntityChange;
}

/** Keys and records in turn. `next` is the id at which more begin. */
export interface EntityChunk {
  bytes: Uint8Array;
  next?: number;
}

type StoredRow = [serial: number, record: Buffer] | [null, null];
type KeyedRow = [number, service: string, type: string, id: string, path: string, ...StoredRow];

const CHUNK_KEYS = 500;
const CHUNK_BYTES = 1024 * 1024;
/** A record does not hold its key. */
const NO_KEY: EntityKey = { service: '', servicePath: '', id: '', type: '' };

/** The serial beside each record makes a repeated fold change nothing. */
export class EntityTables implements Ledger<PendingEntityChange> {
  readonly ids: KeyIds;
  readonly #select: Statement<[number], StoredRow>;
  readonly #selectFrom: Statement<[number], KeyedRow>;
  readonly #save: Statement<[number, number, Uint8Array]>;
  readonly #remove: Statement<[number]>;
  readonly #out = new ByteWriter();

  constructor(db: Database) {
    this.ids = new KeyIds(db, 'entity_keys', KEY_COLUMNS);
    this.#select = db
      .prepare<[number], StoredRow>('SELECT serial, record FROM entities WHERE id = ?')
      .raw();
    this.#selectFrom = db
      .prepare<[number], KeyedRow>(
        `SELECT id, ${KEY_COLUMNS.join()}, serial, record
         FROM entity_keys LEFT JOIN entities USING (id) WHERE id >= ? ORDER BY id`,
      )
      .raw();
    this.#save = db.prepare(`
      INSERT INTO entities VALUES (?, ?, ?)
      ON CONFLICT DO UPDATE SET serial = excluded.serial, record = excluded.record`);
    this.#remove = db.prepare('DELETE FROM entities WHERE id = ?');
  }

  subjectOf(entries: Buffer, nameAt: number): number {
    return entries.readUInt32LE(nameAt);
  }

  readonly read: BodyReader<PendingEntityChange> = ({ bytes }, at, _end, serial) => ({
    serial,
    change: readEntityChange(bytes, at, NO_KEY),
  });

  // A removed entity needs no serial: its changes, done again, end in that removal again.
  fold(id: number, changes: readonly PendingEntityChange[]): void {
    const [serial, record] = this.#select.get(id) ?? [null, null];
    const lastSerial = changes.at(-1)!.serial;
    if (lastSerial <= (serial ?? 0)) return;
    const entity = entityWith(serial, record, changes);
    if (!entity) return void this.#remove.run(id);
    const out = this.#out;
    out.length = 0;
    writeRecord(out, entity);
    this.#save.run(id, lastSerial, out.bytes.subarray(0, out.length));
  }

  /** The entities from an id on, as they will be after their unfolded changes. */
  chunk(firstId: number, unfolded: (id: number) => PendingEntityChange[]): EntityChunk {
    const out = this.#out;
    out.length = 0;
    for (const row of this.#selectFrom.iterate(firstId)) {
      const [next, service, type, id, servicePath, serial, record] = row;
      if (next - firstId >= CHUNK_KEYS || out.length > CHUNK_BYTES) {
        return { bytes: out.take(), next };
      }
      const changes = unfolded(next);
      const found = changes.length > 0 ? entityWith(serial, record, changes) : record;
      if (!found) continue;
      writeKey(out, { service, servicePath, id, type });
      if (Buffer.isBuffer(found)) out.copy(found, 0, found.length);
      else writeRecord(out, found);
    }
    return { bytes: out.take() };
  }
}

function entityWith(
  storedSerial: number | null,
  record: Buffer | null,
  changes: readonly PendingEntityChange[],
): Entity | undefined {
  let entity = record ? readRecord(new Unpacker(record), NO_KEY) : undefined;
  for (const { serial, change } of changes) {
    if (serial > (storedSerial ?? 0)) entity = entityAfter(entity, change);
  }
  return entity;
}
