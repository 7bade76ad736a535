import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import { collect } from '../helpers/store.js';
import { TEMPERATURE } from './changes.js';

/** Looks into the file, behind the store's back. */
export function selectRows(dataDir, sql) {
  const db = new Sqlite(join(dataDir, 'scampi.db'), { readonly: true });
  try {
    return db.prepare(sql).raw().all();
  } finally {
    db.close();
  }
}

export const countRows = (dataDir, table) =>
  selectRows(dataDir, `SELECT count(*) FROM ${table}`)[0][0];

export async function sampleValues(store, series, query = {}) {
  const samples = await collect(store.context.samples(series, query));
  return samples.map(({ value }) => value);
}

export async function storedValues(store, endpoint, query = {}) {
  const rows = await collect(store.history.values(endpoint, TEMPERATURE, query));
  return rows.map(({ value }) => value);
}
