import { inSteps, parseChunk, readChunks, STEP_ROWS } from '../chunks.js';
import type { Attribute, Entity, Json } from '../context-records.js';
import type { ContextStore, SeriesKey } from '../context-store.js';
import { inKeyOrder, scanned } from '../scans.js';
import { CHUNK_LIMIT, type Database } from './database.js';
import { inScan, PAGE, parametersOf, settle } from './scans.js';
import { plainText, storedText } from './text.js';

type KeyRow = [service: string, type: string, id: string, servicePath: string];
type EntityRow = [KeyRow, rank: number, createdAt: number, modifiedAt: number, [string, string][]];
type SampleRow = [time: number, serial: number, type: string, value: string];

const ENTITY_KEY = 'service, entity_type, entity_id, service_path';
const SERIES_ID = `SELECT id FROM series WHERE (${ENTITY_KEY}, attribute) = ($1, $2, $3, $4, $5)`;

/** In the order of the list. */
const SERIES_COLUMNS = [
  ['service', 'service'],
  ['type', 'entity_type'],
  ['id', 'entity_id'],
  ['servicePath', 'service_path'],
  ['attribute', 'attribute'],
] as const;

const columnsOf = (key: SeriesKey): string[] =>
  SERIES_COLUMNS.map(([field]) => storedText(key[field]));

export function contextStore(database: Database): ContextStore {
  return {
    entities: () =>
      readChunks(
        async (last: EntityRow | undefined) =>
          parseChunk(
            await database.chunk<EntityRow>(
              `SELECT json_build_array(ARRAY[${ENTITY_KEY}], rank, created_at, modified_at, attributes)
               FROM entities WHERE (${ENTITY_KEY}) ${last ? '>' : '>='} ($1, $2, $3, $4)
               ORDER BY ${ENTITY_KEY} LIMIT ${CHUNK_LIMIT}`,
              ...(last?.[0] ?? ['', '', '', '']),
            ),
          ),
        toEntity,
      ),

    series(filter) {
      async function fetch(last: string[] | undefined) {
        const values: string[] = [];
        const parameter = (value: string): string => `$${values.push(value)}`;
        const [conditions, free, after] = [[], [], []] as [string[], string[], string[]];
        SERIES_COLUMNS.forEach(([field, column], at) => {
          const given = filter[field];
          if (given !== undefined)
            return void conditions.push(`${column} = ${parameter(storedText(given))}`);
          free.push(column);
          if (last) after.push(parameter(last[at]!));
        });
        if (last) conditions.push(`(${free.join()}) > (${after.join()})`);
        const sql = `
          SELECT json_build_array(${ENTITY_KEY}, attribute) FROM series WHERE ${conditions.join(' AND ')}
          ${free.length > 0 ? `ORDER BY ${free.join()}` : ''} LIMIT ${CHUNK_LIMIT}`;
        return parseChunk(await database.chunk<string[]>(sql, ...values));
      }
      return { [Symbol.asyncIterator]: () => readChunks(fetch, toSeriesKey) };
    },

    samples: (series, query) =>
      scanned(
        () => settle(database, SERIES_ID, ...columnsOf(series)),
        query,
        (scan) =>
          database.chunk<SampleRow>(
            `SELECT json_build_array(time, serial, type, value) FROM samples
             WHERE ${inScan(scan, 'series')} ${inKeyOrder(scan)} ${PAGE}`,
            ...parametersOf(scan),
          ),
        ([time, , type, value]) => ({
          name: series.attribute,
          type: plainText(type),
          value: JSON.parse(value) as Json,
          time,
        }),
      ),

    async countSamples(series, { from = -Infinity, to = Infinity }) {
      const sql = `SELECT count(*) FROM samples WHERE series = (${SERIES_ID}) AND time BETWEEN $6 AND $7`;
      return (await database.one<number>(sql, ...columnsOf(series), from, to))!;
    },

    async removeSamples(series, { from = -Infinity, to = Infinity }) {
      // Only what is there now, so that a removal ends under any load.
      const [row] = await database.rows<[ids: (number | null)[], serial: number]>(
        `SELECT ARRAY(
           SELECT (
             SELECT id FROM series
             WHERE (${ENTITY_KEY}, attribute) = (key->>0, key->>1, key->>2, key->>3, key->>4))
           FROM jsonb_array_elements($1) AS key
         ), last_value FROM serials`,
        JSON.stringify(series.map(columnsOf)),
      );
      const sql = `
        DELETE FROM samples WHERE ctid = ANY (ARRAY(
          SELECT ctid FROM samples WHERE series = ANY ($1) AND serial <= $2 AND time BETWEEN $3 AND $4
          LIMIT ${STEP_ROWS}))`;
      return inSteps(() => database.change(sql, ...row!, from, to));
    },
  };
}

function toEntity([key, rank, createdAt, modifiedAt, pairs]: EntityRow): Entity {
  const [service, type, id, servicePath] = key.map(plainText) as KeyRow;
  const attributes = pairs.map(([, record]) => JSON.parse(record) as Attribute);
  return { service, servicePath, id, type, rank, createdAt, modifiedAt, attributes };
}

function toSeriesKey(row: string[]): SeriesKey {
  const [service, type, id, servicePath, attribute] = row.map(plainText) as [...KeyRow, string];
  return { service, servicePath, id, type, attribute };
}
