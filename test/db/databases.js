// A test file runs its cases on SQLite. `runOnPostgres` loads it again for those of `onBoth`.
import t from 'tap';
import { eventually, tempFolder } from '../helpers/basics.js';
import { postgresMissing, startPostgres } from '../helpers/postgres.js';
import { openNode, openStore as openSqlite, queryAt } from '../helpers/store.js';
import { countRows, selectRows } from './inspect.js';

let postgres;
const cases = [];
const urls = new Map();

/** Fewer rounds do on PostgreSQL, which has no folds to vary. */
export const rounds = (count) => (postgres ? Math.ceil(count / 3) : count);

export function onSqlite(...test) {
  if (!postgres) t.test(...test);
}

export function onBoth(...test) {
  if (postgres) cases.push(test);
  else t.test(...test);
}

export async function runOnPostgres(files) {
  if (postgresMissing) return t.test('the store on PostgreSQL', { skip: postgresMissing });
  postgres = await startPostgres(t);
  for (const file of files) await import(`./${file}.test.js`);
  for (const test of cases) t.test(...test);
}

/** On PostgreSQL, the database that stands for a folder. */
export async function urlOf(dataDir) {
  if (postgres && !urls.has(dataDir)) urls.set(dataDir, await postgres.freshDatabase());
  return urls.get(dataDir);
}

/** Give the same `dataDir` to open it again. */
export async function openStore(t, { dataDir = tempFolder(), ...options } = {}) {
  if (!postgres) return openSqlite(t, { dataDir, ...options });
  const store = await openNode(t, await urlOf(dataDir), options);
  await store.cluster.start();
  return store;
}

export async function select(dataDir, sql) {
  if (!postgres) return selectRows(dataDir, sql);
  return (await queryAt(urls.get(dataDir), sql)).map(Object.values);
}

export const rowCount = async (dataDir, table) =>
  Number((await select(dataDir, `SELECT count(*) FROM ${table}`))[0][0]);

/** Waits until SQLite's journals are in the tables. */
export async function folded(dataDir) {
  if (postgres) return;
  await eventually(
    () => countRows(dataDir, 'journal') + countRows(dataDir, 'sample_journal') === 0,
  );
}
