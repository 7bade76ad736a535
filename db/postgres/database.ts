import pg from 'pg';
import { UnavailableError } from '../../server/support/errors.js';
import { withDeadline } from '../../server/support/in-flight.js';
import { CHUNK_CHARACTERS, type ChunkText, TEXT_CHUNK_ROWS } from '../chunks.js';
import { configOf, LOCKS, SESSION_SETTINGS, unavailable } from './connection.js';

const MAX_CONNECTIONS = 8;
const QUERY_TIMEOUT_MS = 60_000;
const GOODBYE_DEADLINE_MS = 2000;

/** A condition that waits for the commits. Two writers of the same rows could else deadlock. */
export const BETWEEN_COMMITS = `(SELECT true FROM pg_advisory_xact_lock(${LOCKS.commit}, 0))`;

/** For a query of `chunk`, which needs one row more to know whether more follow. */
export const CHUNK_LIMIT = TEXT_CHUNK_ROWS + 1;

/** The connections for all that is no commit. A failure is an `UnavailableError`. */
export class Database {
  readonly #url: string;
  readonly #pool: pg.Pool;
  readonly #names = new Map<string, string>();
  #isClosed = false;

  constructor(url: string) {
    this.#url = url;
    this.#pool = new pg.Pool({
      ...configOf(url),
      max: MAX_CONNECTIONS,
      query_timeout: QUERY_TIMEOUT_MS,
      // eslint-disable-next-line @typescript-eslint/no-misused-promises -- the pool awaits it
      onConnect: (client) => client.query(SESSION_SETTINGS),
    });
    // An idle connection that breaks is dropped, and the next query tells of the cause.
    this.#pool.on('error', () => {});
  }

  async rows<Row extends unknown[]>(text: string, ...values: unknown[]): Promise<Row[]> {
    return (await this.#query(text, values)).rows as Row[];
  }

  /** The first column of the first row. */
  async one<Value>(text: string, ...values: unknown[]): Promise<Value | undefined> {
    return (await this.rows<[Value]>(text, ...values))[0]?.[0];
  }

  /** Resolves to the count of rows. */
  async change(text: string, ...values: unknown[]): Promise<number> {
    return (await this.#query(text, values)).rowCount ?? 0;
  }

  /** @param query gives one JSON array a row, and no more rows than `CHUNK_LIMIT` */
  async chunk<Row>(query: string, ...values: unknown[]): Promise<ChunkText<Row>> {
    const text = `
      SELECT concat('{"rows":[', string_agg(line, ',') FILTER (WHERE fits),
        '],"more":', coalesce(bool_or(NOT fits), false)::text, '}')
      FROM (
        SELECT line::text, count(*) OVER so_far <= ${TEXT_CHUNK_ROWS}
          AND sum(octet_length(line::text)) OVER so_far - octet_length(line::text) <= ${CHUNK_CHARACTERS} AS fits
        FROM (${query}) AS lines (line) WINDOW so_far AS (ROWS UNBOUNDED PRECEDING)
      ) AS measured`;
    return (await this.one<string>(text, ...values))!;
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await withDeadline(this.#pool.end(), GOODBYE_DEADLINE_MS).catch(() => {});
  }

  async #query(text: string, values: unknown[]): Promise<pg.QueryArrayResult> {
    if (this.#isClosed) throw new UnavailableError('The store is closed');
    if (!this.#names.has(text)) this.#names.set(text, `query ${this.#names.size}`);
    try {
      return await this.#pool.query({
        name: this.#names.get(text),
        text,
        values,
        rowMode: 'array',
      });
    } catch (error) {
      throw unavailable(this.#url, error);
    }
  }
}
