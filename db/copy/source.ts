import type { Database } from 'better-sqlite3';
import { ContextJournals } from '../sqlite/context/journals.js';
import { DeviceIds } from '../sqlite/device-ids.js';
import { DeviceLedger } from '../sqlite/device-ledger.js';
import { Journal } from '../sqlite/journal.js';
import { registrationTables } from '../sqlite/registration-tables.js';
import { Transactions } from '../sqlite/transactions.js';
import { ValueTables } from '../sqlite/value-tables.js';

/** Nothing is committed meanwhile, so only the size of a slice matters. */
const LIMITS = { foldAtChanges: Infinity, foldAtBytes: Infinity, sliceChanges: 20_000 };

/** Brings all that the journals hold into the keyed tables, as a server would. */
export async function foldJournals(db: Database): Promise<void> {
  // A fold that fails makes `settle` throw, so there is nothing more to warn of.
  const parts = { db, transactions: new Transactions(db), warn: () => {}, ...LIMITS };
  const ledger = new DeviceLedger(new DeviceIds(db), new ValueTables(db), registrationTables(db));
  const journal = new Journal({ ...parts, table: 'journal', ledger });
  try {
    await journal.settle(() => undefined);
  } finally {
    journal.stop();
  }
  const context = new ContextJournals(parts);
  try {
    await context.settleAll();
  } finally {
    context.stop();
  }
}

/** The highest id that a table ever gave out, also to a row that is gone. */
export function lastIdOf(db: Database, table: 'observers' | 'deliveries'): number {
  const select = db.prepare<[string], number>('SELECT seq FROM sqlite_sequence WHERE name = ?');
  return select.pluck().get(table) ?? 0;
}
