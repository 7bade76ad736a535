// What holds for the tables of each of the two databases.
import { faceApi } from '../../../helpers/fiware.js';
import {
  databaseSink,
  expectSuccess,
  range,
  readersOf,
  spot,
  START,
  START_TEXT,
  startSinks,
} from './setup.js';

const ENTITY = {
  recvTime: START_TEXT,
  fiwareServicePath: '/parks',
  entityId: 'Spot1',
  entityType: 'SmartSpot',
};

/** Adds the cases to a test. Gives the server that they share, on which each begins with one sink. */
export async function databaseCases(t, kind, db) {
  const sink = databaseSink(kind, db);
  const columnSink = { ...sink, attr_persistence: 'column' };
  const shared = await startSinks(t, {});
  const { scampi, cygnus, run, notify, drained, deliveries } = shared;
  t.beforeEach(async () => {
    expectSuccess(await scampi.api.delete('/api/deliveries?status=dead'));
    await run({ rows: sink });
  });

  /** PostgreSQL has Cygnus's columns in lower case. */
  const named = (column) => (kind === 'mysql' ? column : column.toLowerCase());
  const asStored = (row) => Object.entries(row).map(([column, cell]) => [named(column), cell]);
  const rowsOf = async (table) => (await db.query(`SELECT * FROM ${table}`)).map(Object.entries);
  const { cells, valuesOf, numbersOf, tablesOf } = readersOf(db);

  t.test('writes a row for each attribute, from a notification and from the broker', async (t) => {
    const metadata = { unit: { type: 'Text', value: 'CEL' } };
    await notify('city', '/parks', { ...spot({}), temperature: { value: 25.5, metadata } });
    const orion = faceApi(scampi, '/orion', 'city', '/parks');
    expectSuccess(await orion.post('/v2/entities', spot({ label: 'Añil 🦐', gone: null })));
    await drained();
    const row = (attrName, attrType, attrValue, attrMd = '[]') =>
      asStored({ recvTimeTs: `${START}`, ...ENTITY, attrName, attrType, attrValue, attrMd });
    t.strictSame(await rowsOf('city.parks_spot1_smartspot'), [
      row('temperature', 'Number', '25.5', '[{"name":"unit","type":"Text","value":"CEL"}]'),
      row('label', 'Text', 'Añil 🦐'),
      row('gone', 'None', null),
    ]);
  });

  t.test('writes a row for each write with column, and adds columns as they come', async (t) => {
    await run({ columns: columnSink });
    await notify('wide', '/parks', spot({ Level: 1 }));
    await drained();
    const orion = faceApi(scampi, '/orion', 'wide', '/parks');
    expectSuccess(await orion.post('/v2/entities', spot({ state: [true] })));
    await drained();
    t.strictSame(await rowsOf('wide.parks_spot1_smartspot'), [
      asStored({ ...ENTITY, level: '1', level_md: '[]', state: null, state_md: null }),
      asStored({ ...ENTITY, level: null, level_md: null, state: '[true]', state_md: '[]' }),
    ]);
  });

  for (const [mode, column] of [
    ['row', 'attrValue'],
    ['column', 'n'],
  ]) {
    t.test(`has each data model with ${mode}, while the sinks race for the schema`, async (t) => {
      const models = ['dm-by-entity', 'dm-by-entity-type', 'dm-by-service-path'];
      const sinkOf = (model) => [
        `${mode}-${model}`,
        { ...sink, attr_persistence: mode, data_model: model },
      ];
      await run(Object.fromEntries(models.map(sinkOf)));
      for (const schema of range(5).map((n) => `${mode}_${n}`)) {
        await notify(schema, '/a', spot({ n: 7 }));
        await drained();
        const tables = await tablesOf(schema);
        t.strictSame(tables, ['a', 'a_smartspot', 'a_spot1_smartspot']);
        const all = tables.map((table) => `SELECT ${column} FROM ${schema}.${table}`);
        t.strictSame(await cells(all.join(' UNION ALL ')), ['7', '7', '7']);
      }
    });
  }

  t.test('keeps names and values apart from the SQL, and applies mappings', async (t) => {
    const attributeMappings = [{ originalAttributeName: 'n', newAttributeName: 'a`"b--' }];
    const entityMappings = [{ newEntityId: "it's", attributeMappings }];
    const mapping = {
      originalService: 'odd',
      newService: 'Select',
      servicePathMappings: [{ entityMappings }],
    };
    expectSuccess(await cygnus.post('/v1/namemappings', { serviceMappings: [mapping] }));
    await run({ columns: columnSink });
    const text = "'); -- \\ $1 ?";
    const values = {
      n: text,
      order: 'a',
      'x-y': 'b',
      x_y: 'c',
      entityId: 'd',
      xmin: 'e',
      db_row_id: 'f',
    };
    await notify('odd', '/', spot(values));
    await drained();
    const [row] = await rowsOf(`${kind === 'mysql' ? '`select`' : '"select"'}.it_s_smartspot`);
    t.strictSame(row[2], [named('entityId'), "it's"]);
    t.strictSame(
      row
        .slice(4)
        .filter(([name]) => !name.endsWith('_md'))
        .map(([name, cell]) => `${name.replace(/_[0-9a-f]{8}$/, '#')} ${cell}`),
      [`a__b__ ${text}`, 'order a', 'x_y b', 'x_y# c', 'entityid# d', 'xmin# e', 'db_row_id# f'],
    );
  });

  t.test('writes more values than one statement binds', async (t) => {
    const values = Object.fromEntries(range(100).map((n) => [`a${n}`, n]));
    await notify('many', '/', ...range(80).map(() => spot(values)));
    await drained();
    t.strictSame(await cells('SELECT count(*) FROM many.spot1_smartspot'), ['8000']);
  });

  t.test('keeps a refused event as dead, writes the rest, and takes it on a retry', async (t) => {
    await notify('picky', '/', spot({ n: 0 }));
    await drained();
    await db.query(
      "ALTER TABLE picky.spot1_smartspot ADD CONSTRAINT no_five CHECK (attrValue <> '5')",
    );
    await notify('picky', '/', ...range(9).map((n) => spot({ n: n + 1 })));
    await drained();
    t.strictSame(await numbersOf('picky'), [0, 1, 2, 3, 4, 6, 7, 8, 9]);
    const dead = await deliveries('dead');
    t.match(dead, {
      length: 1,
      0: { service: 'picky', origin: 'sink://rows', lastError: /no_five/ },
    });

    await db.query('ALTER TABLE picky.spot1_smartspot DROP CONSTRAINT no_five');
    expectSuccess(await scampi.api.post('/api/deliveries/retry?status=dead'));
    await drained();
    t.strictSame(await numbersOf('picky'), range(10));
  });

  t.test("leaves alone the database's own schemas, and tables of others", async (t) => {
    await db.query('CREATE SCHEMA shop; CREATE TABLE shop.spot1_smartspot (price int)');
    for (const service of ['information_schema', 'shop', 'after']) {
      await notify(service, '/', spot({ n: 1 }));
    }
    await drained();
    t.match(await deliveries('dead'), [
      { lastError: /belongs to the database/ },
      { lastError: /has no recvTime/ },
    ]);
    t.strictSame([await rowsOf('shop.spot1_smartspot'), await valuesOf('after')], [[], ['1']]);
  });

  t.test('is not held up by an event with more attributes than a table has columns', async (t) => {
    await run({ columns: columnSink });
    const values = Object.fromEntries(range(900).map((n) => [`a${n}`, n]));
    await notify('broad', '/', spot(values), spot({ n: 1 }));
    await drained();
    t.equal((await deliveries('dead')).length, 1);
    t.strictSame(await cells('SELECT n FROM broad.spot1_smartspot'), ['1']);
  });

  t.test('fills a table with the right to insert alone, past one that is denied', async (t) => {
    await notify('granted', '/', spot({ n: 1 }));
    await drained();
    await db.query(
      kind === 'mysql'
        ? "CREATE USER clerk IDENTIFIED BY 'p&ss w+rd'"
        : "CREATE USER clerk PASSWORD 'p&ss w+rd'; GRANT USAGE ON SCHEMA granted TO clerk",
    );
    await db.query('GRANT INSERT ON granted.spot1_smartspot TO clerk');
    await run({ clerk: databaseSink(kind, { ...db, user: 'clerk', password: 'p&ss w+rd' }) });
    await notify('withheld', '/', spot({ n: 0 }));
    await notify('granted', '/', spot({ n: 2 }));
    await drained();
    t.strictSame(await numbersOf('granted'), [1, 2]);
    t.match(await deliveries('dead'), [{ service: 'withheld', lastError: /denied/ }]);
  });

  t.test('makes a table again that was dropped', async (t) => {
    await notify('dropped', '/', spot({ n: 1 }));
    await drained();
    await db.query('DROP TABLE dropped.spot1_smartspot');
    await notify('dropped', '/', spot({ n: 2 }));
    await drained();
    t.strictSame(await valuesOf('dropped'), ['2']);
  });

  return { ...shared, sink, valuesOf };
}
