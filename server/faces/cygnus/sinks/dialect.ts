import type { Login } from '../parameters/configuration.js';
import type { Cell } from './layout.js';
import type { GuardedSocket } from './socket.js';

export interface Connection {
  /** Binds the values. Gives the first cell of each row of the answer. */
  query(sql: string, values?: Cell[]): Promise<unknown[]>;
  /** The server hangs up on a statement whose values are larger. */
  maxStatementBytes: number;
  /** Says goodbye. */
  end(): Promise<unknown>;
}

/** What differs between the databases. */
export interface Dialect {
  connect(socket: GuardedSocket, login: Login, password: string): Promise<Connection>;
  /** For a safe name or a fixed column. */
  quote(name: string): string;
  /** @param position from 1 */
  placeholder(position: number): string;
  textType: string;
  tableOptions: string;
  /** The database's own, which no tenant may write to. */
  systemSchemas: RegExp;
  /** Whether the database objects to these very rows, or denies their table to the account. */
  refusesRows(error: unknown): boolean;
  /** Whether another connection may just have made or dropped the schema, table or column. */
  tellsOfChange(error: unknown): boolean;
}

export interface Session extends Connection {
  dialect: Dialect;
}
