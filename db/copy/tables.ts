// Which rows of SQLite become which rows of PostgreSQL.
import type { Database } from 'better-sqlite3';
import type { EntityKey } from '../context-records.js';
import { decodeValue, type StoredValue } from '../encoding.js';
import {
  attributePairs,
  deliveryColumns,
  keyColumns,
  sampleColumns,
  storedObservation,
} from '../postgres/columns.js';
import { placeOf, storedKey, storedOrNull, storedText, storedValue } from '../postgres/text.js';
import { type NewDelivery, type ObservationRecord, RECEIPT_KEPT_MS } from '../records.js';
import { readRecord } from '../sqlite/context/entries.js';
import { KEY_COLUMNS } from '../sqlite/context/key-ids.js';
import { Unpacker } from '../sqlite/context/packed-values.js';
import { type SampleRow, toSample } from '../sqlite/context/sample-row.js';
import { readReceipts } from '../sqlite/receipts.js';
import { type Table, tableOf } from './table.js';

export interface Document {
  collection: string;
  key: string;
  /** JSON text. */
  record: string;
}

type Text = string | null;
type KeyRow = [service: string, type: string, id: string, servicePath: string];

const json = JSON.stringify;
const KEY = KEY_COLUMNS.join(', ');
const textOrNull = (text: Text): Text => storedOrNull(text ?? undefined);
const keyOf = ([service, type, id, servicePath]: KeyRow): EntityKey => ({
  service,
  type,
  id,
  servicePath,
});
/** A row of `samples` names its series by id alone. */
const NO_KEY = keyOf(['', '', '', '']);

/** For a row that ends in a value. */
function withValue(row: StoredValue[]): unknown[] {
  row[row.length - 1] = storedValue(decodeValue(row.at(-1)!));
  return row;
}

export function deviceTables(db: Database, now: number): Table[] {
  return [
    tableOf(db, 'devices', {
      into: 'id, endpoint',
      convert: ([id, endpoint]: [number, string]) => [id, storedKey(endpoint)],
    }),
    tableOf(db, 'registrations', {
      joined: 'JOIN devices ON id = device',
      select: 'device, updated_at, record, observations, last_address, display_name',
      into: 'device, is_registered, updated_at, record, observations, display_name',
      convert(row: [number, number | null, Text, Text, Text, Text]) {
        const [device, updatedAt, record, observations, lastAddress, name] = row;
        if (record) {
          const observed = (JSON.parse(observations!) as ObservationRecord[]).map(
            storedObservation,
          );
          return [device, true, updatedAt, record, json(observed), textOrNull(name)];
        }
        const [address, port, time = null] = JSON.parse(lastAddress ?? '[]') as unknown[];
        const left = lastAddress && json({ address, port });
        return [device, false, time, left, '[]', textOrNull(name)];
      },
    }),
    tableOf(db, 'history', {
      label: 'values in history',
      into: 'device, path, time, serial, type, value',
      convert: withValue,
    }),
    tableOf(db, 'latest', {
      label: 'cached values',
      into: 'device, path, time, type, value',
      convert: withValue,
    }),
    tableOf(db, 'events', {
      into: 'device, time, serial, event, reason',
      convert: ([device, time, serial, event, reason]: [number, number, number, string, Text]) => [
        ...[device, time, serial],
        ...[storedText(event), textOrNull(reason)],
      ],
    }),
    tableOf(db, 'log', {
      label: 'batches of receipts',
      from: `receipts WHERE time >= ${now - RECEIPT_KEPT_MS}`,
      select: 'row_number() OVER (ORDER BY id), time, messages',
      into: 'position, last_serial, receipts',
      convert([position, time, messages]: [number, number, Buffer]) {
        const receipts = [...readReceipts([[time, messages]])];
        const list = receipts.flatMap(({ high, low, messageId }) => [high, low, messageId, time]);
        return [position, 0, json(list)];
      },
    }),
  ];
}

export function recordTables(db: Database, moreDocuments: readonly Document[]): Table[] {
  const toDocument = ([collection, key, record]: [string, string, string]): string[] => [
    ...[storedText(collection), placeOf(key)],
    ...[storedText(key), record],
  ];
  const documents = tableOf(db, 'documents', {
    select: 'collection, key, record',
    into: 'collection, place, key, record',
    convert: toDocument,
  });
  return [
    tableOf(db, 'observers', {
      into: 'id, record',
      convert: ([id, record]: [number, string]) => [id, json({ ...JSON.parse(record), id })],
    }),
    tableOf(db, 'requests', {
      into: 'id, position, finished_at, record',
      convert: ([id, ...rest]: [string, ...unknown[]]) => [storedKey(id), ...rest],
    }),
    tableOf(db, 'deliveries', {
      select: 'id, attempts, dead, last_error, created_at, record',
      into: 'id, attempts, dead, last_error, created_at, destination_key, endpoint, service, tag, record, body',
      convert(row: [number, number, number, Text, number, string]) {
        const [id, attempts, dead, lastError, queuedAt, record] = row;
        // The column has the time of the last revival, and the record that of its creation.
        const [, ...columns] = deliveryColumns(JSON.parse(record) as NewDelivery);
        return [id, attempts, dead === 1, textOrNull(lastError), queuedAt, ...columns];
      },
    }),
    {
      ...documents,
      count: documents.count + moreDocuments.length,
      *rows() {
        yield* documents.rows();
        for (const one of moreDocuments) yield toDocument([one.collection, one.key, one.record]);
      },
    },
    tableOf(db, 'accounts', {
      into: 'name, record',
      convert: ([name, record]: [string, string]) => [storedKey(name), record],
    }),
    tableOf(db, 'tokens', {
      select: 'rowid, id, account, record',
      into: 'position, id, account, record',
      convert: ([position, id, account, record]: [number, string, string, string]) => [
        ...[position, storedKey(id)],
        ...[storedKey(account), record],
      ],
    }),
    tableOf(db, 'audit', {
      label: 'audit rows',
      into: 'account, id, time, record',
      convert: ([account, ...rest]: [Text, ...unknown[]]) => [textOrNull(account), ...rest],
    }),
  ];
}

export function contextTables(db: Database): Table[] {
  return [
    tableOf(db, 'entities', {
      joined: 'JOIN entity_keys USING (id)',
      select: `record, ${KEY}`,
      into: `${KEY}, rank, created_at, modified_at, attributes`,
      convert([record, ...key]: [Buffer, ...KeyRow]) {
        const entity = readRecord(new Unpacker(record), keyOf(key));
        const { rank, createdAt, modifiedAt, attributes } = entity;
        const pairs = json(attributePairs(attributes));
        return [...keyColumns(entity), rank, createdAt, modifiedAt, pairs];
      },
    }),
    tableOf(db, 'series', {
      select: `id, attribute, ${KEY}`,
      into: `id, ${KEY}, attribute`,
      convert: ([id, attribute, ...key]: [number, string, ...KeyRow]) => [
        id,
        ...keyColumns(keyOf(key), attribute),
      ],
    }),
    tableOf(db, 'samples', {
      select: 'series, time, serial, type, number, text, json',
      into: 'series, serial, time, type, number, value',
      convert: ([series, ...row]: [number, ...SampleRow]) => [
        ...[series, row[1]],
        ...sampleColumns(NO_KEY, toSample('', row)).slice(-4),
      ],
    }),
  ];
}
