import { StartupError } from '../../server/support/errors.js';
import type { Connection } from './connection.js';
import { MIGRATIONS } from './migrations/index.js';

/** From this version on it ends a session that has fallen silent, by which a stalled node is let go. */
const OLDEST_VERSION = 14;

/**
 * Brings the schema up to date; of nodes that start together, one does. Throws a `StartupError`
 * where the database cannot be Scampi's under this key.
 * @param keyPrint stands for the secret key
 */
export async function prepareSchema(connection: Connection, keyPrint: string): Promise<void> {
  await checkServer(connection);
  await connection.exclusively(() => migrate(connection, keyPrint), Infinity);
}

export async function checkServer(connection: Connection): Promise<void> {
  const [server] = await connection.rows<{ version: number; encoding: string }>(`
    SELECT current_setting('server_version_num')::integer / 10000 AS version,
      current_setting('server_encoding') AS encoding`);
  const { version, encoding } = server!;
  if (version < OLDEST_VERSION) {
    throw new StartupError(`PostgreSQL ${version} is too old: use ${OLDEST_VERSION} or later`);
  }
  if (encoding !== 'UTF8') {
    throw new StartupError(`The database is in ${encoding}: create one with the encoding UTF8`);
  }
}

/** The caller gives the transaction. */
export async function migrate(connection: Connection, keyPrint: string): Promise<void> {
  const format = await formatOf(connection);
  if (format > MIGRATIONS.length) {
    throw new StartupError(
      `The database is of a newer Scampi (format ${format}, and this one knows ${MIGRATIONS.length}): upgrade this node`,
    );
  }
  if (format > 0) await checkKey(connection, keyPrint);
  for (const [done, sql] of MIGRATIONS.entries()) {
    if (done < format) continue;
    await connection.rows(sql, [], Infinity);
    await connection.rows('INSERT INTO migrations (number) VALUES ($1)', [done + 1]);
  }
  if (format === 0) await connection.rows('INSERT INTO installation VALUES ($1)', [keyPrint]);
}

async function formatOf(connection: Connection): Promise<number> {
  const [found] = await connection.rows<{ schema: unknown; table: unknown }>(
    `SELECT to_regnamespace('scampi') AS schema, to_regclass('scampi.migrations') AS table`,
  );
  // Not IF NOT EXISTS, which asks for the right to create even where there is nothing to do.
  if (!found!.schema) await connection.rows('CREATE SCHEMA scampi');
  if (!found!.table) {
    await connection.rows(`
      CREATE TABLE migrations (number integer PRIMARY KEY, done_at timestamptz NOT NULL DEFAULT now())`);
  }
  const [last] = await connection.rows<{ format: number }>(
    'SELECT coalesce(max(number), 0) AS format FROM migrations',
  );
  return last!.format;
}

async function checkKey(connection: Connection, keyPrint: string): Promise<void> {
  const [stored] = await connection.rows<{ key_print: string; is_filling: boolean }>(
    'SELECT key_print, is_filling FROM installation',
  );
  if (stored!.key_print !== keyPrint) {
    throw new StartupError(
      "The database was set up under another secret key: set SCAMPI_SECRET_KEY to the other nodes' value",
    );
  }
  if (stored!.is_filling) {
    throw new StartupError(
      'scampi migrate has not finished with this database: let it end, or run it again',
    );
  }
}
