import type { AddedDeliveries } from '../added-deliveries.js';
import { inSteps, STEP_ROWS } from '../chunks.js';
import type { DeliveryRecord } from '../records.js';
import { type DeliveryRow, type StoredDeliveryRow, toDelivery, toStored } from '../rows.js';
import type { DeliveryStatus, DeliveryStore, OutboxStore } from '../store.js';
import { BETWEEN_COMMITS, type Database } from './database.js';
import type { Commit } from './table-stores.js';
import { plainOrNull, plainText, storedOrNull, storedText } from './text.js';

const MATCHED_AT_ONCE = 500;
const WHOLE_RECORD = `concat(left(record, -1), ',"body":', body, '}')`;
const OTHER_COLUMNS = 'attempts, last_error, created_at';
const OF_STATUS = { waiting: 'AND NOT dead', dead: 'AND dead' } as const;

type MatchRow = [id: number, endpoint: string, service: string | null, key: string, dead: boolean];

const withPlainError = <Row extends DeliveryRow | StoredDeliveryRow>(row: Row): Row =>
  Object.assign(row, { 3: plainOrNull(row[3]) });

const ofStatus = (status: DeliveryStatus | undefined): string => (status ? OF_STATUS[status] : '');

/** For a change to those of $1. With `NOT dead`, the planner may walk the whole index of the waiting. */
const amongIds = (status: DeliveryStatus | undefined): string =>
  `${BETWEEN_COMMITS} AND id = ANY ($1) ${status ? `AND dead::integer = ${Number(status === 'dead')}` : ''}`;

export function outboxStore(
  database: Database,
  commit: Commit,
  added: AddedDeliveries,
): OutboxStore {
  async function oldest(condition: string, ...values: unknown[]): Promise<DeliveryRecord[]> {
    const sql = `
      SELECT id, ${WHOLE_RECORD}, ${OTHER_COLUMNS} FROM deliveries WHERE ${condition} LIMIT $1`;
    return (await database.rows<DeliveryRow>(sql, ...values)).map(withPlainError).map(toDelivery);
  }
  // As a range, since with an equality the planner may walk the primary key instead.
  const waitingAt = (key: string): string =>
    `NOT dead AND destination_key BETWEEN ${key} AND ${key} ORDER BY destination_key, id`;

  return {
    onAdded: added.listen,
    async waitingDestinations() {
      // One seek for each destination, where DISTINCT might read every delivery.
      const rows = await database.rows<[string]>(`
        WITH RECURSIVE found (key) AS (
          SELECT min(destination_key) FROM deliveries WHERE NOT dead
          UNION ALL
          SELECT (SELECT min(destination_key) FROM deliveries WHERE NOT dead AND destination_key > key)
          FROM found WHERE key IS NOT NULL
        )
        SELECT key FROM found WHERE key IS NOT NULL`);
      return rows.map(([key]) => plainText(key));
    },
    waiting: (key, limit) => oldest(waitingAt('$2'), limit, storedText(key)),
    remove: (ids) => commit([{ kind: 'deliveries-removed', ids }]),
    recordFailure: (id, error) => commit([{ kind: 'delivery-failed', id, error }]),
    recordRefusal: (id, error) => commit([{ kind: 'delivery-refused', id, error }]),
    async markDead(key, createdBefore, error) {
      // The search may pass over all that wait, so the commits do not wait for it.
      const search = `SELECT id FROM deliveries WHERE created_at < $2 AND ${waitingAt('$1')} LIMIT ${STEP_ROWS}`;
      const mark = `
        UPDATE deliveries SET dead = true, last_error = $3
        WHERE ${amongIds('waiting')} AND created_at < $2`;
      let count = 0;
      await inSteps(async () => {
        const ids = (await database.rows<[number]>(search, storedText(key), createdBefore)).flat();
        if (ids.length > 0)
          count += await database.change(mark, ids, createdBefore, storedText(error));
        return ids.length;
      });
      return count;
    },
    dead: (limit) => oldest('dead ORDER BY id', limit),
  };
}

export function deliveryStore(database: Database, commit: Commit): DeliveryStore {
  return {
    async counts() {
      const [row] = await database.rows<[number, number]>(`
        SELECT (SELECT count(*) FROM deliveries WHERE NOT dead), (SELECT count(*) FROM deliveries WHERE dead)`);
      return { waiting: row![0], dead: row![1] };
    },

    async *matching({ status, service, tag, descending, after, endpoint: given }) {
      // A tenant's deliveries have an empty endpoint, so the index passes over those of devices.
      const endpoint = given ?? ((service ?? tag) === undefined ? undefined : '');
      const sql = `
        SELECT id, endpoint, service, destination_key, dead FROM deliveries
        WHERE id BETWEEN $1 AND $2 ${ofStatus(status)}
        AND ${endpoint === undefined ? '$3::text IS NULL' : 'endpoint = $3'}
        AND ($4::text IS NULL OR service = $4) AND ($5::text IS NULL OR tag = $5)
        ORDER BY id ${descending ? 'DESC' : 'ASC'} LIMIT ${MATCHED_AT_ONCE}`;
      const filter = [endpoint, service, tag].map(storedOrNull);
      // What is added meanwhile is left out, so that a search ends under any load.
      let [low, high] = [
        0,
        (await database.one<number | null>('SELECT max(id) FROM deliveries')) ?? 0,
      ];
      for (let last = after; ;) {
        if (last !== undefined && descending) high = Math.min(high, last - 1);
        else if (last !== undefined) low = last + 1;
        const rows = await database.rows<MatchRow>(sql, low, high, ...filter);
        if (rows.length === 0) return;
        yield rows.map(([id, name, tenant, key, dead]) => ({
          id,
          endpoint: plainText(name),
          service: plainOrNull(tenant),
          destinationKey: plainText(key),
          status: dead ? ('dead' as const) : ('waiting' as const),
        }));
        if (rows.length < MATCHED_AT_ONCE) return;
        last = rows.at(-1)![0];
      }
    },

    async find(ids, { withBody = false } = {}) {
      const sql = `
        SELECT id, ${withBody ? WHOLE_RECORD : 'record'}, ${OTHER_COLUMNS}, dead FROM deliveries
        WHERE id = ANY ($1) ORDER BY id`;
      return (await database.rows<StoredDeliveryRow>(sql, ids)).map(withPlainError).map(toStored);
    },

    async revive(ids, time) {
      const sql = 'SELECT DISTINCT destination_key FROM deliveries WHERE id = ANY ($1) AND dead';
      const destinationKeys = (await database.rows<[string]>(sql, ids)).map(([key]) =>
        plainText(key),
      );
      // As a commit, so that the node which sends them hears of it.
      if (destinationKeys.length > 0)
        await commit([{ kind: 'deliveries-revived', ids, time, destinationKeys }]);
    },

    discard: (ids, status) =>
      database.change(`DELETE FROM deliveries WHERE ${amongIds(status)}`, ids),
  };
}
