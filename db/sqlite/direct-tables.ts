import type { Database } from 'better-sqlite3';
import type { OutboxChange, TableChange } from '../changes.js';
import type { DeliveryRow } from '../rows.js';
import { type Chunk, takeChunk } from '../chunks.js';

/** What can share the transaction of a commit: writes that give no result. */
export type TableWrite = TableChange | OutboxChange;

/** `record` is JSON text, here and below. */
export type RecordRow = [key: number, record: string];
export type DocumentRow = [key: string, record: string];

export interface DirectTables {
  write: (change: TableWrite) => void;
  addObserver: (record: string) => number;
  observersAfter: (id: number) => Chunk<RecordRow>;
  unfinishedRequestsAfter: (position: number) => Chunk<RecordRow>;
  findRequest: (id: string) => string | undefined;
  /** Gives the count of those removed. */
  removeRequests: (finishedBefore: number, limit: number) => number;
  waitingDestinations: () => string[];
  waitingDeliveries: (destinationKey: string, limit: number) => DeliveryRow[];
  deadDeliveries: (limit: number) => DeliveryRow[];
  markDead: (destinationKey: string, createdBefore: number, error: string, limit: number) => number;
  documentsAfter: (collection: string, key: string | undefined) => Chunk<DocumentRow>;
  findDocument: (collection: string, key: string) => string | undefined;
}

/** The tables that are written without the journal. The caller gives the transaction. */
export function directTables(db: Database): DirectTables {
  const rows = <Row>(sql: string) => db.prepare<unknown[], Row>(sql).raw();
  const texts = (sql: string) => db.prepare<unknown[], string>(sql).pluck();

  const addObserver = db.prepare('INSERT INTO observers (record) VALUES (?)');
  const removeObserver = db.prepare('DELETE FROM observers WHERE id = ?');
  const observers = rows<RecordRow>('SELECT id, record FROM observers WHERE id > ? ORDER BY id');

  const saveRequest = db.prepare(`
    INSERT INTO requests (id, finished_at, record) VALUES (?, ?, ?)
    ON CONFLICT (id) DO UPDATE SET finished_at = excluded.finished_at, record = excluded.record`);
  const unfinishedRequests = rows<RecordRow>(`
    SELECT position, record FROM requests
    WHERE finished_at IS NULL AND position > ? ORDER BY position`);
  const findRequest = texts('SELECT record FROM requests WHERE id = ?');
  const removeRequests = db.prepare('DELETE FROM requests WHERE finished_at < ? LIMIT ?');

  const addDelivery = db.prepare(
    'INSERT INTO deliveries (destination_key, created_at, record) VALUES (?, ?, ?)',
  );
  const removeDelivery = db.prepare('DELETE FROM deliveries WHERE id = ?');
  const countFailure = db.prepare(
    'UPDATE deliveries SET attempts = attempts + 1, last_error = ? WHERE id = ?',
  );
  const countRefusal = db.prepare(
    'UPDATE deliveries SET attempts = attempts + 1, last_error = ?, dead = 1 WHERE id = ?',
  );
  // One seek for each destination, where DISTINCT might read every delivery.
  const destinations = texts(`
    WITH RECURSIVE found (key) AS (
      SELECT min(destination_key) FROM deliveries WHERE dead = 0
      UNION ALL
      SELECT (SELECT min(destination_key) FROM deliveries WHERE dead = 0 AND destination_key > key)
      FROM found WHERE key IS NOT NULL
    )
    SELECT key FROM found WHERE key IS NOT NULL`);
  // With a bare parameter as its limit, SQLite would compile it anew at each run.
  const deliveries = (condition: string) =>
    rows<DeliveryRow>(`
      SELECT id, record, attempts, last_error, created_at FROM deliveries
      WHERE ${condition} ORDER BY id LIMIT ? + 0`);
  const waiting = deliveries('dead = 0 AND destination_key = ?');
  const dead = deliveries('dead = 1');
  const markDead = db.prepare(`
    UPDATE deliveries SET dead = 1, last_error = ?
    WHERE dead = 0 AND destination_key = ? AND created_at < ? LIMIT ?`);

  const saveDocument = db.prepare('INSERT OR REPLACE INTO documents VALUES (?, ?, ?)');
  const removeDocument = db.prepare('DELETE FROM documents WHERE collection = ? AND key = ?');
  const findDocument = texts('SELECT record FROM documents WHERE collection = ? AND key = ?');
  const documentsFrom = (comparison: string) =>
    rows<DocumentRow>(
      `SELECT key, record FROM documents WHERE collection = ? AND key ${comparison} ? ORDER BY key`,
    );
  const [firstDocuments, laterDocuments] = [documentsFrom('>='), documentsFrom('>')];

  function write(change: TableWrite): void {
    switch (change.kind) {
      case 'delivery': {
        const { delivery } = change;
        addDelivery.run(delivery.destination.key, delivery.createdAt, JSON.stringify(delivery));
        break;
      }
      case 'request-saved': {
        const { request } = change;
        saveRequest.run(request.id, request.finishedAt ?? null, JSON.stringify(request));
        break;
      }
      case 'observer-removed':
        removeObserver.run(change.id);
        break;
      case 'document-saved':
        saveDocument.run(change.collection, change.key, JSON.stringify(change.record));
        break;
      case 'document-removed':
        removeDocument.run(change.collection, change.key);
        break;
      case 'deliveries-removed':
        for (const id of change.ids) removeDelivery.run(id);
        break;
      case 'delivery-failed':
        countFailure.run(change.error, change.id);
        break;
      case 'delivery-refused':
        countRefusal.run(change.error, change.id);
        break;
    }
  }

  return {
    write,
    addObserver: (record) => Number(addObserver.run(record).lastInsertRowid),
    observersAfter: (id) => takeChunk(observers.iterate(id)),
    unfinishedRequestsAfter: (position) => takeChunk(unfinishedRequests.iterate(position)),
    findRequest: (id) => findRequest.get(id),
    removeRequests: (finishedBefore, limit) => removeRequests.run(finishedBefore, limit).changes,
    waitingDestinations: () => destinations.all(),
    waitingDeliveries: (destinationKey, limit) => waiting.all(destinationKey, limit),
    deadDeliveries: (limit) => dead.all(limit),
    markDead: (destinationKey, createdBefore, error, limit) =>
      markDead.run(error, destinationKey, createdBefore, limit).changes,
    documentsAfter: (collection, key) =>
      takeChunk(
        (key === undefined ? firstDocuments : laterDocuments).iterate(collection, key ?? ''),
      ),
    findDocument: (collection, key) => findDocument.get(collection, key),
  };
}
