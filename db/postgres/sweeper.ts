import { STEP_ROWS } from '../chunks.js';
import type { AgingTable, Sweeper } from '../retention.js';
import { BETWEEN_COMMITS, type Database } from './database.js';

const SERIES_PER_SLICE = 200;
const ROWS_PER_SLICE = 10_000;

/** Where the series of each table are listed, by which key, and how its rows name one. */
const SERIES_OF = {
  history: { list: 'latest', key: ['device', 'path'], columns: ['device', 'path'] },
  events: { list: 'devices', key: ['id'], columns: ['device'] },
  samples: { list: 'series', key: ['id'], columns: ['series'] },
};

/** An index by time would cost every value a write, so this seeks the old rows of each series in turn. */
function sliceSql(table: AgingTable): string {
  const { list, key, columns } = SERIES_OF[table];
  return `
    WITH slice AS (
      SELECT ${key.join()} FROM ${list} WHERE (${key.join()}) > (${key.map((_, at) => `$${at + 2}`).join()})
      ORDER BY ${key.join()} LIMIT ${SERIES_PER_SLICE}
    ), removed AS (
      DELETE FROM ${table} WHERE ctid = ANY (ARRAY(
        SELECT found.ctid FROM slice, LATERAL (
          SELECT ctid FROM ${table}
          WHERE (${columns.join()}) = (${key.map((name) => `slice.${name}`).join()}) AND time < $1
          LIMIT ${ROWS_PER_SLICE}) AS found
        LIMIT ${ROWS_PER_SLICE}))
      RETURNING 1
    )
    SELECT (SELECT count(*) FROM removed), * FROM slice
    ORDER BY ${key.map((name) => `${name} DESC`).join()} LIMIT 1`;
}

export function sweeperOf(database: Database): Sweeper {
  return {
    async *removeOld(table, before) {
      for (let after = SERIES_OF[table].key.map(() => 0); ;) {
        const [row] = await database.rows<[number, ...number[]]>(sliceSql(table), before, ...after);
        if (!row) return;
        const [count, ...last] = row;
        yield count;
        if (count < ROWS_PER_SLICE) after = last;
      }
    },
    async *removeDead(kept) {
      const lastId = await database.one<number>(
        'SELECT id FROM deliveries WHERE dead ORDER BY id DESC LIMIT 1 OFFSET $1',
        kept,
      );
      const sql = `
        DELETE FROM deliveries WHERE ${BETWEEN_COMMITS} AND dead AND id = ANY (ARRAY(
          SELECT id FROM deliveries WHERE dead AND id <= $1 ORDER BY id LIMIT ${STEP_ROWS}))`;
      for (let step = STEP_ROWS; lastId !== undefined && step === STEP_ROWS;) {
        yield (step = await database.change(sql, lastId));
      }
    },
  };
}
