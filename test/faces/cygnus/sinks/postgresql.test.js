import t from 'tap';
import { postgresMissing, startPostgres } from '../../../helpers/postgres.js';
import { databaseCases } from './database-cases.js';
import { spot } from './setup.js';

t.test('the PostgreSQL sink', { skip: postgresMissing }, async (t) => {
  const db = await startPostgres(t);
  const { sink, run, notify, drained, deliveries, valuesOf } = await databaseCases(
    t,
    'postgresql',
    db,
  );

  t.test('writes to the database that postgresql_database names', async (t) => {
    const database = new URL(await db.freshDatabase()).pathname.slice(1);
    await run({ elsewhere: { ...sink, postgresql_database: database } });
    await notify('city', '/', spot({ n: 1 }));
    await drained();
    const rows = await db.query('SELECT attrValue FROM city.spot1_smartspot', database);
    t.strictSame(rows, [{ attrvalue: '1' }]);
  });

  t.test('keeps a text with a NUL as dead', async (t) => {
    await notify('nul', '/', spot({ n: 'a\0b' }), spot({ n: 'c' }));
    await drained();
    t.strictSame(await valuesOf('nul'), ['c']);
    t.match(await deliveries('dead'), [{ lastError: /0x00/ }]);
  });
});
