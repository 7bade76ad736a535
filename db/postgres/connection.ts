import pg from 'pg';
import { messageOf, UnavailableError } from '../../server/support/errors.js';
import { withDeadline } from '../../server/support/in-flight.js';
import { parseUrl } from '../../server/support/url.js';

const CONNECT_TIMEOUT_MS = 5000;
const ANSWER_DEADLINE_MS = 10_000;
const BIGINT = 20;

/** The first number of each advisory lock. */
export const LOCKS = {
  commit: 0x5ca1_0001,
  membership: 0x5ca1_0002,
  node: 0x5ca1_0003,
  writing: 0x5ca1_0004,
} as const;

/** Every statement is written for one index, whatever the statistics of a young table say. */
export const SESSION_SETTINGS = `
  SET search_path = scampi;
  SET jit = off;
  SET max_parallel_workers_per_gather = 0;
  SET enable_seqscan = off;
  SET enable_bitmapscan = off;
  SET extra_float_digits = 1;
  SET default_transaction_isolation = 'read committed';
  SELECT set_config('synchronous_commit', 'on', false)
  WHERE current_setting('synchronous_commit') = 'off';`;

export function configOf(url: string): pg.ClientConfig {
  const types = new pg.TypeOverrides();
  types.setTypeParser(BIGINT, Number);
  return {
    connectionString: url,
    fallback_application_name: 'scampi',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    keepAlive: true,
    types,
  };
}

const addressOf = ({ hostname, port, searchParams }: URL): string =>
  `${searchParams.get('host') ?? (hostname || 'localhost')}:${port || 5432}`;

/** One line with no password in it. */
export function describeFault(url: string, cause: unknown): string {
  const parsed = parseUrl(url);
  const postgres = parsed ? `PostgreSQL at ${addressOf(parsed)}` : 'PostgreSQL';
  const { code } = cause as NodeJS.ErrnoException;
  const message = messageOf(cause).split('\n', 1)[0]!;
  if (code?.startsWith('28') || message.startsWith('SASL')) {
    return `${postgres} refused the login (${message}); put the right user and password in SCAMPI_DATABASE_URL`;
  }
  if (code === '3D000') return `${postgres}: ${message}; create it, or change SCAMPI_DATABASE_URL`;
  if (isRefusal(cause)) return `${postgres} has refused a statement (${message})`;
  const reason = code && /^E(CONN|NOTFOUND|HOST|NET|TIME|PIPE|AI_)/.test(code) ? code : message;
  return `${postgres} cannot be used (${reason}); check that it runs, and that SCAMPI_DATABASE_URL is right`;
}

/** The statement was rolled back, and its session lasts. */
export function isRefusal(error: unknown): error is pg.DatabaseError {
  // The severity is in the server's language, so this goes by the class of the code.
  return error instanceof pg.DatabaseError && !/^(08|28|3D|57P|25P03|53300|XX)/.test(error.code!);
}

/** It is about what was sent, and says nothing against the database. */
export const isAboutContent = (refusal: pg.DatabaseError): boolean =>
  /^(22|23|54)/.test(refusal.code!);

/** One session. It is never made again, since its locks end with it. */
export class Connection {
  readonly #client: pg.Client;
  #loss: Error | undefined;

  private constructor(client: pg.Client) {
    this.#client = client;
  }

  /** @param onSignal for a notification, and for the end of the session */
  static async open(url: string, onSignal: () => void = () => {}): Promise<Connection> {
    const client = new pg.Client(configOf(url));
    const connection = new Connection(client);
    client.on('notification', onSignal).on('error', (error) => {
      if (connection.#loss) return;
      connection.#loss = error;
      onSignal();
    });
    try {
      await client.connect();
      await connection.rows(SESSION_SETTINGS);
    } catch (error) {
      connection.destroy();
      throw error;
    }
    return connection;
  }

  /** Where it rejects with anything but a refusal, the session is over. */
  async rows<Row>(query: string | pg.QueryConfig, values?: unknown[], extraMs = 0): Promise<Row[]> {
    if (this.#loss) throw this.#loss;
    const answer = this.#client.query(query, values);
    const result = await (extraMs === Infinity
      ? answer
      : withDeadline(answer, ANSWER_DEADLINE_MS + extraMs));
    return result.rows as Row[];
  }

  /** Runs while no other node joins, takes the lead or migrates. A failure leaves the session unfit. */
  async exclusively<Result>(work: () => Promise<Result>, waitMs = 0): Promise<Result> {
    await this.rows(`BEGIN; SELECT pg_advisory_xact_lock(${LOCKS.membership}, 0)`, [], waitMs);
    const result = await work();
    await this.rows('COMMIT');
    return result;
  }

  async close(): Promise<void> {
    await withDeadline(this.#client.end(), CONNECT_TIMEOUT_MS).catch(() => this.destroy());
  }

  destroy(): void {
    this.#loss ??= new Error('the connection was closed');
    this.#client.connection.stream.destroy();
  }
}

export const unavailable = (url: string, cause: unknown): UnavailableError =>
  new UnavailableError(describeFault(url, cause), { cause });
