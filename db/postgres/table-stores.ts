import { inSteps, parseChunk, readChunks, STEP_ROWS } from '../chunks.js';
import type { SharedFiles } from '../cluster.js';
import {
  type AccountRecord,
  type AuditRecord,
  KEPT_AUDIT_ROWS,
  type ObserverRecord,
  type RequestRecord,
  type TokenRecord,
} from '../records.js';
import type {
  AccountStore,
  AuditStore,
  DocumentStore,
  ObserverStore,
  RequestStore,
} from '../store.js';
import type { Write } from './call.js';
import { CHUNK_LIMIT, type Database } from './database.js';
import { placeOf, plainText, storedOrNull, storedText } from './text.js';

export type Commit = (writes: readonly Write[]) => Promise<void>;

const FILE_PIECE_BYTES = 1024 * 1024;

const parsed = <Record>(text: string | undefined): Record | undefined =>
  text === undefined ? undefined : (JSON.parse(text) as Record);

/** @param source the table, and a condition to which one on the key can be added */
function recordsInOrder<Record>(
  database: Database,
  key: string,
  source: string,
): AsyncIterable<Record[]> {
  const sql = `
    SELECT concat('[', ${key}, ',', record, ']') FROM ${source} AND ${key} > $1
    ORDER BY ${key} LIMIT ${CHUNK_LIMIT}`;
  return readChunks(
    async (last: [number, Record] | undefined) =>
      parseChunk(await database.chunk<[number, Record]>(sql, last?.[0] ?? 0)),
    ([, record]) => record,
  );
}

export function observerStore(database: Database, commit: Commit): ObserverStore {
  return {
    all: () => recordsInOrder<ObserverRecord>(database, 'id', 'observers WHERE true'),
    async add(observer) {
      const id = (await database.one<number>(`SELECT nextval('observer_ids')`))!;
      await commit([{ kind: 'observer-added', observer: { ...observer, id } }]);
      return id;
    },
  };
}

export function requestStore(database: Database): RequestStore {
  return {
    unfinished: () => recordsInOrder(database, 'position', 'requests WHERE finished_at IS NULL'),
    find: async (id) =>
      parsed<RequestRecord>(
        await database.one('SELECT record FROM requests WHERE id = $1', storedText(id)),
      ),
    async removeFinishedBefore(time) {
      const sql = `
        DELETE FROM requests WHERE id = ANY (ARRAY(
          SELECT id FROM requests WHERE finished_at < $1 LIMIT ${STEP_ROWS} FOR UPDATE SKIP LOCKED))`;
      await inSteps(() => database.change(sql, time));
    },
  };
}

export function documentStore(database: Database, follow: DocumentStore['follow']): DocumentStore {
  return {
    all<Record>(collection: string) {
      type Row = [place: string, key: string, record: Record];
      const sql = (after: string): string => `
        SELECT concat('[', to_json(place), ',', to_json(key), ',', record, ']') FROM documents
        WHERE collection = $1 AND place ${after} $2 ORDER BY place LIMIT ${CHUNK_LIMIT}`;
      return readChunks(
        async (last: Row | undefined) =>
          parseChunk(
            await database.chunk<Row>(
              sql(last ? '>' : '>='),
              storedText(collection),
              last?.[0] ?? '',
            ),
          ),
        ([, key, record]) => ({ key: plainText(key), record }),
      );
    },
    async find<Record>(collection: string, key: string) {
      const sql = 'SELECT record FROM documents WHERE collection = $1 AND place = $2';
      return parsed<Record>(await database.one(sql, storedText(collection), placeOf(key)));
    },
    follow,
  };
}

export function accountStore(database: Database, commit: Commit): AccountStore {
  const records = async <Record>(sql: string): Promise<Record[]> =>
    (await database.rows<[string]>(sql)).map(([text]) => JSON.parse(text) as Record);
  return {
    all: () => records<AccountRecord>('SELECT record FROM accounts ORDER BY name'),
    save: (account, { endsTokens = false } = {}) =>
      commit([{ kind: 'account-saved', account, endsTokens }]),
    remove: (name) => commit([{ kind: 'account-removed', name }]),
    tokens: () => records<TokenRecord>('SELECT record FROM tokens ORDER BY position'),
    changeTokens: (added, removedIds) => commit([{ kind: 'tokens-changed', added, removedIds }]),
  };
}

export function auditStore(database: Database): AuditStore {
  return {
    async append(rows) {
      await database.change(
        `WITH added AS (
           INSERT INTO audit (time, account, record)
           SELECT * FROM unnest($1::float8[], $2::text[], $3::text[]) RETURNING id
         )
         DELETE FROM audit WHERE id = ANY (ARRAY(
           SELECT id FROM audit WHERE id <= (SELECT max(id) FROM added) - ${KEPT_AUDIT_ROWS} FOR UPDATE SKIP LOCKED))`,
        rows.map(({ time }) => time),
        rows.map(({ account }) => storedOrNull(account)),
        rows.map((row) => JSON.stringify(row)),
      );
    },
    async find({ account, from = -Infinity, to = Infinity, limit, offset = 0 }) {
      const rows = 'audit WHERE time BETWEEN $1 AND $2 AND ($3::text IS NULL OR account = $3)';
      const [found] = await database.rows<[total: number, records: string[]]>(
        `SELECT (SELECT count(*) FROM ${rows}), ARRAY(SELECT record FROM ${rows} ORDER BY id DESC LIMIT $4 OFFSET $5)`,
        ...[from, to, storedOrNull(account), limit, offset],
      );
      return { total: found![0], rows: found![1].map((text) => JSON.parse(text) as AuditRecord) };
    },
  };
}

export function sharedFiles(database: Database): SharedFiles {
  const remove = async (name: string): Promise<void> =>
    void (await database.change('DELETE FROM files WHERE name = $1', name));
  return {
    async save(name, bytes) {
      await remove(name);
      let position = 0;
      for await (const chunk of bytes) {
        for (let at = 0; at < chunk.length; at += FILE_PIECE_BYTES) {
          const piece = chunk.subarray(at, at + FILE_PIECE_BYTES);
          await database.change('INSERT INTO files VALUES ($1, $2, $3)', name, position++, piece);
        }
      }
    },
    async *read(name) {
      const sql = 'SELECT bytes FROM files WHERE name = $1 AND position = $2';
      for (let at = 0, piece; (piece = await database.one<Buffer>(sql, name, at)); at++)
        yield piece;
    },
    remove,
  };
}
