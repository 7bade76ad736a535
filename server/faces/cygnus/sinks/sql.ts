import type { AddressGuard } from '../../../../workers/outbound/address-guard.js';
import { messageOf } from '../../../support/errors.js';
import type { SecretBox } from '../../../support/secret-box.js';
import type { Login } from '../parameters/configuration.js';
import type { Session } from './dialect.js';
import { RowRefusal, type TableRows, type Writer } from './layout.js';
import { GuardedSocket } from './socket.js';
import { insert, prepareTable } from './statements.js';

const DIALECTS = {
  postgresql: () => import('./postgresql.js'),
  mysql: () => import('./mysql.js'),
};

const MAX_KNOWN_TABLES = 10_000;
/** Another sink can win the race for the schema, then for the table, then for a column. */
const MAX_TRIES = 4;

/** Writes to one database over one connection, which is made on demand. Writes must not overlap. */
export class SqlWriter implements Writer {
  readonly #kind: keyof typeof DIALECTS;
  readonly #login: Login;
  readonly #parts: { guard: AddressGuard; secrets: SecretBox };
  /** By table, its columns in lower case. */
  readonly #columns = new Map<string, Set<string>>();
  #socket: GuardedSocket | undefined;
  #session: Session | undefined;
  #isClosed = false;

  constructor(
    kind: keyof typeof DIALECTS,
    login: Login,
    parts: { guard: AddressGuard; secrets: SecretBox },
  ) {
    this.#kind = kind;
    this.#login = login;
    this.#parts = parts;
  }

  async write(tables: readonly TableRows[]): Promise<void> {
    const session = await this.#connected().catch((error: unknown) => {
      this.#disconnect();
      throw error;
    });
    const { dialect } = session;
    for (let tries = 1; ; tries++) {
      try {
        return await this.#transact(session, tables);
      } catch (error) {
        this.#columns.clear();
        const isRefused = error instanceof RowRefusal || dialect.refusesRows(error);
        const looksAgain = dialect.tellsOfChange(error) && tries < MAX_TRIES;
        if (!isRefused && !looksAgain) {
          this.#disconnect();
          throw error;
        }
        await session.query('ROLLBACK');
        if (!looksAgain) throw new RowRefusal(messageOf(error));
      }
    }
  }

  close(): void {
    this.#isClosed = true;
    this.#disconnect();
  }

  #disconnect(): void {
    const socket = this.#socket;
    this.#session?.end().catch(() => {});
    this.#socket = this.#session = undefined;
    // After the goodbye, and with no wait for a server that hangs.
    setImmediate(() => socket?.destroy(new Error('The connection was closed')));
  }

  async #connected(): Promise<Session> {
    if (this.#session && this.#socket?.writable) return this.#session;
    this.#disconnect();
    this.#columns.clear();
    const { guard, secrets } = this.#parts;
    const { sealedPassword } = this.#login;
    const { dialect } = await DIALECTS[this.#kind]();
    if (this.#isClosed) throw new Error('The sink has stopped');
    const password = sealedPassword ? secrets.open(sealedPassword) : '';
    this.#socket = new GuardedSocket(this.#login, guard);
    const connection = await dialect.connect(this.#socket, this.#login, password);
    return (this.#session = { ...connection, dialect });
  }

  async #transact(session: Session, tables: readonly TableRows[]): Promise<void> {
    if (this.#columns.size > MAX_KNOWN_TABLES) this.#columns.clear();
    // Before the transaction, since MySQL commits at each change of a table.
    for (const table of tables) {
      const key = `${table.service}.${table.table}`;
      this.#columns.set(key, await prepareTable(session, table, this.#columns.get(key)));
    }
    await session.query('BEGIN');
    for (const table of tables) await insert(session, table);
    await session.query('COMMIT');
  }
}
