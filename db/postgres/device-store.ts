import { parseChunk, readChunks } from '../chunks.js';
import { decodeType, packedRange, unpackPath } from '../encoding.js';
import type { DeviceRecord, Receipt, RegistrationRecord } from '../records.js';
import { type DeviceRow, type RegistrationRow, toDevice, toRegistered } from '../rows.js';
import type { DeviceStore, RegisteredDevice } from '../store.js';
import { CHUNK_LIMIT, type Database } from './database.js';
import { ENTRIES_AT_ONCE, receiptsIn } from './log.js';
import { plainOrNull, plainText, plainValue, storedText } from './text.js';

export const DEVICE_ID = 'SELECT id FROM devices WHERE endpoint = $1';
const OF_DEVICE = `WHERE device = (${DEVICE_ID})`;
const RESTORED_AT_ONCE = 1000;

const toPlainDevice = ([endpoint, name]: DeviceRow): DeviceRecord =>
  toDevice([plainText(endpoint), plainOrNull(name)]);

function toPlainRegistered(row: RegistrationRow): RegisteredDevice {
  for (const observation of row[2]) observation.target = plainText(observation.target);
  return toRegistered(row);
}

export function deviceStore(database: Database): DeviceStore {
  async function registeredAfter(device: number): Promise<[last: number | null, rows: string]> {
    const [row] = await database.rows<[number | null, string]>(
      `SELECT max(device), concat('[', string_agg(concat('[', updated_at, ',', record, ',', observations, ']'), ','), ']')
       FROM (
         SELECT * FROM registrations WHERE device > $1 AND is_registered ORDER BY device LIMIT ${RESTORED_AT_ONCE}
       ) AS chunk`,
      device,
    );
    return row!;
  }

  return {
    async *registered() {
      for (let [last, text] = await registeredAfter(0); last !== null;) {
        const next = registeredAfter(last);
        // The database reads on while this thread parses, so a failure may not be awaited yet.
        next.catch(() => {});
        yield (JSON.parse(text) as RegistrationRow[]).map(toPlainRegistered);
        [last, text] = await next;
      }
    },

    async receipts(since, count) {
      const found: (Receipt & { time: number })[] = [];
      for (let before = Number.MAX_SAFE_INTEGER; ;) {
        const rows = await database.rows<[position: number, receipts: string]>(
          `SELECT position, receipts FROM log WHERE position < $1 AND receipts <> '[]'
           ORDER BY position DESC LIMIT ${ENTRIES_AT_ONCE}`,
          before,
        );
        for (const [, list] of rows) {
          const recent = [...receiptsIn(list)].filter(({ time }) => time >= since);
          if (recent.length === 0 || found.length >= count) return found;
          for (const receipt of recent) found.push(receipt);
        }
        if (rows.length < ENTRIES_AT_ONCE) return found;
        before = rows.at(-1)![0];
      }
    },

    all: () =>
      readChunks(
        async (last: DeviceRow | undefined) =>
          parseChunk(
            await database.chunk<DeviceRow>(
              `SELECT json_build_array(endpoint, display_name) FROM devices, LATERAL (
                 SELECT display_name FROM registrations WHERE device = id LIMIT 1) AS known
               WHERE endpoint ${last ? '>' : '>='} $1 ORDER BY endpoint LIMIT ${CHUNK_LIMIT}`,
              last?.[0] ?? '',
            ),
          ),
        toPlainDevice,
      ),

    async find(endpoint) {
      const sql = `SELECT display_name FROM registrations ${OF_DEVICE}`;
      const name = await database.one<string | null>(sql, storedText(endpoint));
      return name === undefined ? undefined : toDevice([endpoint, plainOrNull(name)]);
    },

    async setDisplayName(endpoint, displayName) {
      const sql = `UPDATE registrations SET display_name = $2 ${OF_DEVICE}`;
      return (await database.change(sql, storedText(endpoint), storedText(displayName))) > 0;
    },

    async lastAddress(endpoint) {
      const [row] = await database.rows<[record: string, time: number]>(
        `SELECT record, updated_at FROM registrations ${OF_DEVICE} AND NOT is_registered AND record IS NOT NULL`,
        storedText(endpoint),
      );
      if (!row) return undefined;
      const { address, port } = JSON.parse(row[0]) as RegistrationRecord;
      return { address, port, time: row[1] };
    },

    async latest(endpoint, path) {
      const rows = await database.rows<[path: number, time: number, type: number, value: string]>(
        `SELECT path, time, type, value FROM latest ${OF_DEVICE} AND path BETWEEN $2 AND $3 ORDER BY path`,
        storedText(endpoint),
        ...packedRange(path),
      );
      return rows.map(([packed, time, type, value]) => ({
        path: unpackPath(packed),
        type: decodeType(type),
        value: plainValue(value),
        time,
      }));
    },
  };
}
