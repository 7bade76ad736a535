import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { collect } from '../helpers/store.js';
import { TEMPERATURE } from './changes.js';

/** Looks into the file, behind the store's back. */
export function countRows(dataDir, table) {
  const db = new Sqlite(join(dataDir, 'scampi.db'), { readonly: true });
  try {
    return db.prepare(`SELECT count(*) FROM ${table}`).pluck().get();
  } finally {
    db.close();
  }
}

export async function storedValues(store, endpoint, query = {}) {
  const rows = await collect(store.history.values(endpoint, TEMPERATURE, query));
  return rows.map(({ value }) => value);
}
