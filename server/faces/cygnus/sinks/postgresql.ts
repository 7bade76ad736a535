import pg from 'pg';
import type { Dialect } from './dialect.js';

/**
 * SQLSTATEs: bad data, a constraint, a name, type or right that does not fit, a limit, a view
 * that takes no rows, and a trigger's objection.
 */
const REFUSALS = /^(22|23|42|54|0A|44|55000|27|P0)/;
/** A name that is missing or taken. A race for one shows as a duplicate key in the catalog. */
const CHANGES = /^(3F000|42P01|42703|42P06|42P07|42701|42710|23505)$/;
const MAX_MESSAGE_BYTES = 2 ** 29;

const stateOf = (error: unknown): string => (error instanceof pg.DatabaseError && error.code) || '';

export const dialect: Dialect = {
  async connect(socket, { host, port, username, database }, password) {
    const client = new pg.Client({
      stream: () => socket,
      host,
      port,
      user: username,
      database,
      // As a function, so that an empty one is not replaced by that of PGPASSWORD or .pgpass.
      password: () => password,
      ssl: false,
      application_name: 'scampi',
    });
    // The query under way fails too, and an idle connection is replaced.
    client.on('error', () => {});
    await client.connect();
    return {
      async query(text, values) {
        const { rows } = await client.query<unknown[]>({ text, values, rowMode: 'array' });
        return rows.map(([first]) => first);
      },
      maxStatementBytes: MAX_MESSAGE_BYTES,
      end: () => client.end(),
    };
  },
  // Cygnus does not quote, so its columns are in lower case.
  quote: (name) => `"${name.toLowerCase()}"`,
  placeholder: (position) => `$${position}`,
  textType: 'text',
  tableOptions: '',
  systemSchemas: /^(pg_|information_schema$)/,
  refusesRows: (error) => REFUSALS.test(stateOf(error)),
  tellsOfChange: (error) => CHANGES.test(stateOf(error)),
};
