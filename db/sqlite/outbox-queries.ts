// What an operator asks of the outbox. The dispatcher's own statements are in direct-tables.ts.
import type { Database } from 'better-sqlite3';
import type { StoredDeliveryRow } from '../rows.js';
import type { DeliveryFilter, DeliveryMatch, DeliveryStatus } from '../store.js';

/**
 * The index by device starts with the id's block, so that a commit writes only to its last pages.
 * A search then makes one seek for each block. Both expressions must stay those of the index.
 */
const BLOCK_BITS = 10;
const ENDPOINT = `record ->> 'endpoint'`;
const SERVICE = `record ->> 'service'`;
const BLOCK_IDS = 2 ** BLOCK_BITS;

/** One call ends after so many blocks, or once it has so many rows. */
const SCAN_BLOCKS = 32;
const SCAN_ROWS = 500;

/** Both ends are inclusive. */
export interface IdRange {
  low: number;
  high: number;
}

export interface Matches {
  matches: DeliveryMatch[];
  /** What is left to search. */
  rest?: IdRange;
}

export interface OutboxQueries {
  countDeliveries: () => Record<DeliveryStatus, number>;
  matchDeliveries: (filter: DeliveryFilter, range: IdRange) => Matches;
  findDeliveries: (ids: readonly number[], withBody: boolean) => StoredDeliveryRow[];
  /** The id of the newest dead delivery that is not among the `kept` newest. */
  lastSurplusDead: (kept: number) => number | undefined;
}

export interface OutboxWrites {
  /** Gives the destination key of each delivery that was dead. */
  reviveDeliveries: (ids: readonly number[], time: number) => string[];
  /** This and the next give the count of those removed. */
  discardDeliveries: (ids: readonly number[], status: DeliveryStatus | undefined) => number;
  discardDeadThrough: (id: number, limit: number) => number;
}

const OF_STATUS = { waiting: 'AND dead = 0', dead: 'AND dead = 1' } as const;
const AMONG_IDS = 'id IN (SELECT value FROM json_each(?))';

/** For the reader thread. */
export function outboxQueries(db: Database): OutboxQueries {
  // Without a condition SQLite counts by the page, and the dead are bounded.
  const counts = db.prepare<[], { total: number; dead: number }>(`
    SELECT (SELECT count(*) FROM deliveries) AS total,
      (SELECT count(*) FROM deliveries WHERE dead = 1) AS dead`);
  const surplus = db.prepare<[number], number>(
    'SELECT id FROM deliveries WHERE dead = 1 ORDER BY id DESC LIMIT 1 OFFSET ?',
  );
  const lastId = db.prepare<[], number | null>('SELECT max(id) FROM deliveries');
  const find = db.prepare<[number, string], StoredDeliveryRow>(`
    SELECT id, iif(?, record, json_remove(record, '$.body')), attempts, last_error, created_at, dead
    FROM deliveries WHERE ${AMONG_IDS} ORDER BY id`);

  function matchDeliveries(filter: DeliveryFilter, range: IdRange): Matches {
    const { status, service, tag, descending } = filter;
    // A tenant's deliveries have an empty endpoint, so the index passes over those of devices.
    const endpoint = filter.endpoint ?? ((service ?? tag) === undefined ? undefined : '');
    const inRange = 'FROM deliveries WHERE id BETWEEN @low AND @high';
    const inOrder = `ORDER BY id ${descending ? 'DESC' : 'ASC'}`;
    const firstId = db.prepare<IdRange, number>(
      `SELECT id ${inRange} ${status === 'dead' ? OF_STATUS.dead : ''} ${inOrder} LIMIT 1`,
    );
    const ofDevice = `AND id >> ${BLOCK_BITS} = @block AND ${ENDPOINT} = @endpoint`;
    const inBlock = db.prepare<object, DeliveryMatch>(`
      SELECT id, ${ENDPOINT} AS endpoint, ${SERVICE} AS service, destination_key AS destinationKey,
        iif(dead, 'dead', 'waiting') AS status
      ${inRange} ${status ? OF_STATUS[status] : ''} ${endpoint === undefined ? '' : ofDevice}
      ${service === undefined ? '' : `AND ${SERVICE} = @service`}
      ${tag === undefined ? '' : `AND record ->> '$.call.tag' = @tag`}
      ${inOrder}`);

    // What is added meanwhile is left out, so that a search ends under any load.
    const rest = { low: range.low, high: Math.min(range.high, lastId.pluck().get() ?? 0) };
    const matches: DeliveryMatch[] = [];
    for (let blocks = 0; blocks < SCAN_BLOCKS && matches.length < SCAN_ROWS; blocks++) {
      const id = firstId.pluck().get(rest);
      if (id === undefined) return { matches };
      const block = Math.floor(id / BLOCK_IDS);
      const low = Math.max(rest.low, block * BLOCK_IDS);
      const high = Math.min(rest.high, (block + 1) * BLOCK_IDS - 1);
      matches.push(...inBlock.all({ low, high, block, endpoint, service, tag }));
      if (descending) rest.high = low - 1;
      else rest.low = high + 1;
    }
    return { matches, rest };
  }

  return {
    countDeliveries() {
      const { total, dead } = counts.get()!;
      return { waiting: total - dead, dead };
    },
    matchDeliveries,
    findDeliveries: (ids, withBody) => find.raw().all(Number(withBody), JSON.stringify(ids)),
    lastSurplusDead: (kept) => surplus.pluck().get(kept),
  };
}

/** For the writer thread. The caller gives the transaction. */
export function outboxWrites(db: Database): OutboxWrites {
  // The column's time is what the retry policy counts from; the record keeps the first.
  const revive = db.prepare<[number, string], string>(`
    UPDATE deliveries SET dead = 0, created_at = ?
    WHERE ${AMONG_IDS} AND dead = 1 RETURNING destination_key`);
  const discardDead = db.prepare('DELETE FROM deliveries WHERE dead = 1 AND id <= ? LIMIT ?');
  return {
    reviveDeliveries: (ids, time) => revive.pluck().all(time, JSON.stringify(ids)),
    discardDeliveries: (ids, status) =>
      db
        .prepare(`DELETE FROM deliveries WHERE ${AMONG_IDS} ${status ? OF_STATUS[status] : ''}`)
        .run(JSON.stringify(ids)).changes,
    discardDeadThrough: (id, limit) => discardDead.run(id, limit).changes,
  };
}
