import type { Database } from 'better-sqlite3';
import {
  type AccountRecord,
  type AuditRecord,
  KEPT_AUDIT_ROWS,
  type TokenRecord,
} from '../records.js';
import type { AuditQuery } from '../store.js';

/** What is read is JSON text. */
export interface AccessTables {
  accounts: () => string[];
  saveAccount: (account: AccountRecord, endsTokens: boolean) => void;
  removeAccount: (name: string) => void;
  tokens: () => string[];
  changeTokens: (added: readonly TokenRecord[], removedIds: readonly string[]) => void;
  appendAudit: (rows: readonly AuditRecord[]) => void;
}

/** The tables of the enforcer, in the writer thread. The caller gives the transaction. */
export function accessTables(db: Database): AccessTables {
  const texts = (sql: string) => db.prepare<[], string>(sql).pluck();

  const accounts = texts('SELECT record FROM accounts ORDER BY name');
  const saveAccount = db.prepare('INSERT OR REPLACE INTO accounts VALUES (?, ?)');
  const removeAccount = db.prepare('DELETE FROM accounts WHERE name = ?');

  const tokens = texts('SELECT record FROM tokens ORDER BY rowid');
  const addToken = db.prepare('INSERT INTO tokens VALUES (?, ?, ?)');
  const removeToken = db.prepare('DELETE FROM tokens WHERE id = ?');
  const removeTokensOf = db.prepare('DELETE FROM tokens WHERE account = ?');

  const addAudit = db.prepare('INSERT INTO audit (time, account, record) VALUES (?, ?, ?)');
  // Only the oldest rows ever go, so the ids have no gaps.
  const trimAudit = db.prepare('DELETE FROM audit WHERE id <= (SELECT max(id) FROM audit) - ?');

  return {
    accounts: () => accounts.all(),
    saveAccount(account, endsTokens) {
      saveAccount.run(account.name, JSON.stringify(account));
      if (endsTokens) removeTokensOf.run(account.name);
    },
    removeAccount(name) {
      removeAccount.run(name);
      removeTokensOf.run(name);
    },
    tokens: () => tokens.all(),
    changeTokens(added, removedIds) {
      for (const id of removedIds) removeToken.run(id);
      for (const token of added) addToken.run(token.id, token.account, JSON.stringify(token));
    },
    appendAudit(rows) {
      for (const row of rows) addAudit.run(row.time, row.account ?? null, JSON.stringify(row));
      trimAudit.run(KEPT_AUDIT_ROWS);
    },
  };
}

/** For the reader thread. A scan of the whole table is short, so there is no index to keep up. */
export function readAudit(db: Database, query: AuditQuery): { total: number; records: string[] } {
  const { account = null, from = -Infinity, to = Infinity, limit, offset = 0 } = query;
  const rows =
    'audit WHERE time BETWEEN @from AND @to AND (@account IS NULL OR account = @account)';
  const count = db.prepare<object, number>(`SELECT count(*) FROM ${rows}`);
  const page = db.prepare<object, string>(
    `SELECT record FROM ${rows} ORDER BY id DESC LIMIT @limit OFFSET @offset`,
  );
  return db.transaction(() => ({
    total: count.pluck().get({ account, from, to })!,
    records: page.pluck().all({ account, from, to, limit, offset }),
  }))();
}
