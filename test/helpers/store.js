import { openSqliteStore } from '#dist/db/sqlite/store.js';
import { silentLogger, tempFolder } from './basics.js';
import { FakeClock } from './clock.js';

/** A real store, closed when the test ends. Give the same `dataDir` to open it again. */
export async function openStore(t, options = {}) {
  const store = await openSqliteStore({
    clock: new FakeClock(),
    logger: silentLogger,
    ...options,
    dataDir: options.dataDir ?? tempFolder(),
  });
  t.teardown(() => store.close());
  return store;
}

/** All rows of a result that comes in chunks. */
export async function collect(chunks) {
  const rows = [];
  for await (const chunk of chunks) rows.push(...chunk);
  return rows;
}

/** A store on PostgreSQL whose cluster has not started yet, closed when the test ends. */
export async function openNode(t, url, { name = 'a', hasRedis = true, ...options } = {}) {
  const { openPostgresStore } = await import('#dist/db/postgres/store.js');
  const store = await openPostgresStore({
    url,
    keyPrint: 'key',
    node: { name, hasRedis, version: '1.0.0' },
    clock: new FakeClock(),
    logger: silentLogger,
    ...options,
  });
  t.teardown(() => store.close());
  return store;
}

/** Looks into a PostgreSQL database, behind the store's back. */
export async function queryAt(url, sql) {
  const { default: pg } = await import('pg');
  const client = new pg.Client({ connectionString: url, options: '-c search_path=scampi' });
  await client.connect();
  try {
    return (await client.query(sql)).rows;
  } finally {
    await client.end();
  }
}
