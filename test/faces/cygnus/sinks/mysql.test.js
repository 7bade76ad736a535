import t from 'tap';
import { mariadbMissing, startMariadb } from '../../../helpers/mariadb.js';
import { databaseCases } from './database-cases.js';
import { spot, START } from './setup.js';

t.test('the MySQL sink', { skip: mariadbMissing }, async (t) => {
  const db = await startMariadb(t);
  const { sink, run, notify, drained, deliveries, valuesOf } = await databaseCases(t, 'mysql', db);

  t.test('fills a table whose columns are all text', async (t) => {
    await db.query(
      'CREATE SCHEMA old; CREATE TABLE old.spot1_smartspot (recvTimeTs text, recvTime text)',
    );
    await notify('old', '/', spot({ n: 1 }));
    await drained();
    const rows = await db.query('SELECT recvTimeTs, attrValue FROM old.spot1_smartspot');
    t.strictSame(rows, [{ recvTimeTs: `${START}`, attrValue: '1' }]);
  });

  t.test('stays within max_allowed_packet, and keeps a larger row as dead', async (t) => {
    await db.query('SET GLOBAL max_allowed_packet = 65536');
    await run({ narrow: sink });
    const sizes = [40_000, 70_000, 40_001, 40_002];
    await notify('large', '/', ...sizes.map((size) => spot({ text: 'x'.repeat(size) })));
    await drained();
    t.strictSame(
      (await valuesOf('large')).map(({ length }) => length),
      [40_000, 40_001, 40_002],
    );
    t.match(await deliveries('dead'), [{ lastError: /larger than the 65536/ }]);
  });
});
