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
