// The database that is filled. It is marked first, and the transaction that brings all rows takes
// the mark off, so that a node finds either all or a refusal.
import pg from 'pg';
import { StartupError } from '../../server/support/errors.js';
import { Connection, describeFault, isRefusal, LOCKS } from '../postgres/connection.js';
import { checkServer, migrate } from '../postgres/schema.js';
import { readNodes } from '../postgres/seat.js';
import type { Table } from './table.js';

const LOCK_NOT_AVAILABLE = '55P03';
/** The session of a run that was killed ends with its last statement. */
const WAIT_FOR_OTHER_RUN = '2s';
const BOOKKEEPING = ['installation', 'migrations', 'nodes', 'log'];

/** The tables whose key the database counts up, with that column. */
const COUNTED_KEYS = {
  devices: 'id',
  requests: 'position',
  tokens: 'position',
  audit: 'id',
  series: 'id',
};

export interface LastIds {
  observers: number;
  deliveries: number;
}

/** A failure of the database is a `StartupError`, after which only `close` is of use. */
export class Target {
  readonly #url: string;
  readonly #connection: Connection;

  private constructor(url: string, connection: Connection) {
    this.#url = url;
    this.#connection = connection;
  }

  static async open(url: string): Promise<Target> {
    return new Target(url, await explained(url, Connection.open(url)));
  }

  /** Makes the tables, and keeps nodes from starting. Where it refuses, nothing has changed. */
  claim(keyPrint: string): Promise<void> {
    return explained(this.#url, this.#claim(keyPrint));
  }

  /** Also frees the room of the rows that an interrupted run has left. */
  async begin(tables: readonly Table[]): Promise<void> {
    await this.#rows(`BEGIN; TRUNCATE ${tables.map(({ name }) => name).join()}`);
  }

  /** Gives what adds rows to the table, as one list for each column. */
  async inserter({ name, columns }: Table): Promise<(lists: unknown[][]) => Promise<unknown>> {
    const types = await this.#rows<{ type: string }>(
      `SELECT atttypid::regtype AS type FROM unnest($2::name[]) WITH ORDINALITY AS given (attname, place)
       JOIN pg_attribute USING (attname) WHERE attrelid = $1::regclass ORDER BY place`,
      [name, columns],
    );
    const lists = types.map(({ type }, at) => `json_array_elements_text($${at + 1})::${type}`);
    const sql = `INSERT INTO ${name} (${columns.join()}) SELECT ${lists.join()}`;
    return (values) =>
      this.#rows(
        sql,
        values.map((list) => JSON.stringify(list)),
      );
  }

  async count({ name }: Table): Promise<number> {
    return (await this.#rows<{ count: number }>(`SELECT count(*) FROM ${name}`))[0]!.count;
  }

  async finish(lastIds: LastIds): Promise<void> {
    const serialsOf = (table: string): string => `(SELECT max(serial) FROM ${table})`;
    const goOnAfter = (sequence: string, last: string | number): string =>
      `SELECT setval(${sequence}, coalesce(${last}, 0) + 1, false)`;
    const statements = [
      ...Object.entries(COUNTED_KEYS).map(([table, key]) =>
        goOnAfter(
          `pg_get_serial_sequence('${table}', '${key}')`,
          `(SELECT max(${key}) FROM ${table})`,
        ),
      ),
      goOnAfter(`'observer_ids'`, lastIds.observers),
      goOnAfter(`pg_get_serial_sequence('deliveries', 'id')`, lastIds.deliveries),
      `SELECT setval('serials', greatest(0, ${['history', 'events', 'samples'].map(serialsOf).join()}) + 1)`,
      'INSERT INTO log (position, last_serial) VALUES (0, 0)',
      'UPDATE log SET last_serial = (SELECT last_value FROM serials)',
      'UPDATE installation SET is_filling = false',
      'COMMIT',
    ];
    await this.#rows(statements.join(';'));
  }

  /** Undoes all since `begin`, unless `finish` has succeeded. */
  close(): Promise<void> {
    return this.#connection.close();
  }

  async #claim(keyPrint: string): Promise<void> {
    const connection = this.#connection;
    await checkServer(connection);
    await this.#keepOtherRunsOut();
    await connection.exclusively(async () => {
      const tables = await this.#rows<{ name: string }>(
        `SELECT tablename AS name FROM pg_tables WHERE schemaname = 'scampi' ORDER BY 1`,
      );
      const names = tables.map(({ name }) => name);
      if (names.includes('nodes')) await this.#refuseNodes();
      for (const name of names) if (!BOOKKEEPING.includes(name)) await this.#refuseRows(name);
      // Nothing is sealed under the key that empty tables were made with.
      if (names.includes('installation')) {
        await this.#rows('UPDATE installation SET key_print = $1, is_filling = false', [keyPrint]);
      }
      await migrate(connection, keyPrint);
      await this.#rows('UPDATE installation SET is_filling = true');
    });
  }

  async #keepOtherRunsOut(): Promise<void> {
    try {
      await this.#connection.rows(`
        SET statement_timeout = 0; SET idle_in_transaction_session_timeout = 0; SET enable_seqscan = on;
        SET lock_timeout = '${WAIT_FOR_OTHER_RUN}'; SELECT pg_advisory_lock(${LOCKS.membership}, 1);
        RESET lock_timeout`);
    } catch (error) {
      if (!isRefusal(error) || error.code !== LOCK_NOT_AVAILABLE) throw error;
      throw new StartupError('another scampi migrate is filling this database; let it end');
    }
  }

  async #refuseNodes(): Promise<void> {
    const node = (await readNodes(this.#connection)).find(({ isAlive }) => isAlive);
    if (!node) return;
    throw new StartupError(
      `the node ${node.name} is using this database; set SCAMPI_DATABASE_URL to a new, empty one`,
    );
  }

  async #refuseRows(table: string): Promise<void> {
    const rows = await this.#rows(`SELECT FROM ${pg.escapeIdentifier(table)} LIMIT 1`);
    if (rows.length === 0) return;
    throw new StartupError(
      `the database is not empty, since scampi.${table} has rows; set SCAMPI_DATABASE_URL to a new, empty one`,
    );
  }

  #rows<Row>(sql: string, values?: unknown[]): Promise<Row[]> {
    return explained(this.#url, this.#connection.rows<Row>(sql, values, Infinity));
  }
}

function explained<Result>(url: string, work: Promise<Result>): Promise<Result> {
  return work.catch((error: unknown) => {
    throw error instanceof StartupError ? error : new StartupError(describeFault(url, error));
  });
}
