import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import t from 'tap';
import { addAccount } from '../../enforcer/callers.js';
import { startFaces } from '../../helpers/fiware.js';
import { apiAt } from '../../helpers/scampi.js';
import { iso, measured, START, tenant } from './setup.js';

const scampi = await startFaces(t, { SCAMPI_CRATE_PORT: '0' });
const at = (seconds) => START + 1000 * seconds;

const ask = async ({ ql }, stmt, args, headers) =>
  (await ql.post('/_sql', { stmt, args }, headers)).body;
async function rowsOf(...asked) {
  const { rows, error } = await ask(...asked);
  if (error) throw new Error(error.message);
  return rows;
}

const iot = tenant(scampi, { service: 'openiot' });
await iot.notify([
  measured('Lamp:001', 'Lamp', 0, { Luminosity: 1000, state: 'ON' }),
  measured('Lamp:001', 'Lamp', 60, { Luminosity: 1500 }),
  measured('Lamp:001', 'Lamp', 120, { state: 'OFF' }),
  measured('Motion:001', 'Motion', 0, { count: 1 }),
]);
await iot.at('/park').notify([measured('Lamp:002', 'Lamp', 30, { Luminosity: 200 })]);

t.test("gives a row for each entity and time, in CrateDB's shape", async (t) => {
  const { duration, ...answer } = await ask(iot, 'SELECT * FROM "doc"."etlamp"', []);
  t.type(duration, 'number');
  t.strictSame(answer, {
    cols: ['entity_id', 'entity_type', 'fiware_servicepath', 'time_index', 'luminosity', 'state'],
    rows: [
      ['Lamp:001', 'Lamp', '/', at(0), 1000, 'ON'],
      ['Lamp:001', 'Lamp', '/', at(60), 1500, null],
      ['Lamp:001', 'Lamp', '/', at(120), null, 'OFF'],
      ['Lamp:002', 'Lamp', '/park', at(30), 200, null],
    ],
    rowcount: 4,
  });
  const { body } = await iot.ql.get('/_sql');
  t.strictSame(body.cols, ['table_schema', 'table_name', 'column_name']);
  t.strictSame([body.rowcount, body.rows.at(-1)], [11, ['mtopeniot', 'etmotion', 'count']]);
});

t.test("takes statements as people write them, on CrateDB's port", async (t) => {
  const crate = apiAt(() => `http://127.0.0.1:${scampi.server.facePorts.SCAMPI_CRATE_PORT}`);
  const lamps = 'FROM mtopeniot.etLamp';
  for (const [stmt, cols, rows, args] of [
    [
      `select id, dateobserved ${lamps} WHERE entity_id = 'Lamp:001'  order by time_index DESC LIMIT 1 OFFSET 1;`,
      ['id', 'dateobserved'],
      [['Lamp:001', at(60)]],
    ],
    [
      `SELECT MAX (luminosity) AS max ${lamps} WHERE time_index >= '2026-03-02T09:15:00' and time_index < '2026-03-02 10:16:00+01:00'`,
      ['max'],
      [[1000]],
    ],
    ['SELECT SUM (count) sum, count(1) FROM "mtopeniot"."etmotion"', ['sum', 'count(*)'], [[1, 1]]],
    [
      `SELECT l.entity_id AS "Lamp", avg(l."luminosity") mean ${lamps} AS l GROUP BY "Lamp" ORDER BY mean`,
      ['Lamp', 'mean'],
      [
        ['Lamp:002', 200],
        ['Lamp:001', 1250],
      ],
    ],
    [
      `SELECT state ${lamps} WHERE time_index BETWEEN ? AND ? AND state IS NOT NULL LIMIT ?`,
      ['state'],
      [['OFF']],
      [at(1), iso(at(120)), 5],
    ],
    [`SELECT luminosity ${lamps} WHERE luminosity < '1000'`, ['luminosity'], [[200]]],
    [`SELECT id ${lamps} WHERE id = ?`, ['id'], [], ["' OR '1' = '1"]],
  ]) {
    const { body } = await crate.post('/_sql', { stmt, args });
    t.strictSame([body.error, body.cols, body.rows], [undefined, cols, rows]);
  }
  const stmt = 'SELECT id, time_index, luminosity FROM etlamp';
  const typed = await crate.post('/_sql?types=true', { stmt }, { 'default-schema': 'mtopeniot' });
  t.strictSame(typed.body.col_types, [4, 11, 6]);
});

t.test('refuses with the code 4000, the position and the cause', async (t) => {
  for (const [stmt, message, args] of [
    ['DELETE FROM etlamp', 'line 1:1: expected SELECT, but found DELETE'],
    ['SELECT * FROM etlump', /^line 1:15: expected a table .* but found mtopeniot.etlump$/],
    ['SELECT * FROM sys.nodes', /^line 1:15: expected the schema doc, .* but found sys$/],
    ['SELECT constructor FROM etlamp', /^line 1:8: expected a column of etlamp, but found constr/],
    ['SELECT x.* FROM etlamp l', 'line 1:8: expected the table or its alias, but found x'],
    [
      'SELECT id, count(*) FROM etlamp',
      'line 1:8: expected id in GROUP BY, or within an aggregate',
    ],
    ['SELECT id FROM etlamp ORDER BY 2', 'line 1:32: expected a column, or its number from 1 to 1'],
    ["SELECT id FROM etlamp WHERE time_index > '02/03/2026'", /^line 1:42: expected whole milli/],
    ['SELECT id FROM etlamp WHERE time_index > ?', /expected whole milli/, [1772442900.5]],
    ['SELECT id FROM etlamp WHERE id = ?', /"args\[0\]" must be a string, a number/, [{}]],
    [undefined, '"stmt" is required'],
  ]) {
    const { status, body } = await iot.ql.post('/_sql', { stmt, args });
    t.match({ status, body }, { status: 400, body: { error: { message, code: 4000 } } });
  }
});

t.test("needs read on the schema's tenant, and keeps to the request's service paths", async (t) => {
  const other = tenant(scampi);
  const reader = await addAccount(scampi, 'reader', 'viewer', { services: ['openiot'] });
  const stranger = await addAccount(scampi, 'stranger', 'operator', { services: [other.service] });
  const count = (schema) => `SELECT count(*) FROM ${schema}.etlamp`;
  t.strictSame(await rowsOf(other, count('mtopeniot'), [], reader), [[4]]);
  const refused = { error: { message: 'This caller may not read this service', code: 4030 } };
  for (const schema of ['mtopeniot', 'mtnobody']) {
    t.strictSame(await ask(other, count(schema), [], stranger), refused);
  }
  t.strictSame(await ask(iot, count('doc'), [], stranger), refused);
  t.strictSame((await iot.ql.get('/_sql', undefined, stranger)).body, refused);
  t.equal((await ask(other, count('doc'), [], stranger)).error.code, 4000);
  t.equal((await ask(iot, count('doc'), [], { authorization: '' })).error.code, 4010);
  t.strictSame(await rowsOf(iot.at('/park'), count('doc')), [[1]]);
  t.strictSame(await rowsOf(iot.at('/park'), `${count('doc')} WHERE fiware_servicepath = '/'`), [
    [0],
  ]);
});

t.test(
  'finds tables and columns that are new, stored before a restart, or oddly named',
  async (t) => {
    const own = tenant(scampi);
    await own.notify([measured('a', 'Spot', 0, { temp: 1 })]);
    t.equal((await ask(own, 'SELECT * FROM etspot')).cols.length, 5);
    const later = measured('b', 'SPOT', 1, { Temp: 2, ['__proto__']: { x: 1 }, 'on-off': true });
    await own.notify([
      { ...later, due: { type: 'DateTime', value: iso(at(9)), metadata: later.Temp.metadata } },
    ]);
    const stmt = 'SELECT temp, __proto__, "on-off", due FROM etspot ORDER BY id';
    const rows = [
      [1, null, null, null],
      [2, { x: 1 }, true, at(9)],
    ];
    t.strictSame(await rowsOf(own, stmt), rows);
    await scampi.restart();
    t.strictSame(await rowsOf(own, stmt), rows);
    const where = `WHERE "on-off" = true AND due > '2026-03-02'`;
    t.strictSame(await rowsOf(own, `SELECT id FROM etspot ${where}`), [['b']]);
  },
);

t.test('answers random statements as SQLite does on the same rows', async (t) => {
  const own = tenant(scampi);
  const db = new Sqlite(':memory:');
  db.exec('CREATE TABLE etspot (entity_id, fiware_servicepath, time_index, n, m, s)');
  const domains = {
    entity_id: fc.constantFrom('a', 'b', 'c'),
    fiware_servicepath: fc.constantFrom('/', '/x'),
    time_index: fc.nat(15).map((offset) => START + offset),
    n: fc.integer({ min: -3, max: 3 }),
    m: fc.nat(3),
    s: fc.constantFrom('on', 'off', "o'k"),
  };
  const names = Object.keys(domains);
  const written = fc.sample(fc.record(domains, { requiredKeys: names.slice(0, 3) }), {
    seed: 1,
    numRuns: 120,
  });
  const unique = new Map(
    written.map((row) => [
      names
        .slice(0, 3)
        .map((name) => row[name])
        .join(),
      row,
    ]),
  );
  for (const row of unique.values()) {
    const { entity_id, fiware_servicepath, time_index, ...values } = row;
    if (Object.keys(values).length === 0) continue;
    db.prepare('INSERT INTO etspot VALUES (?, ?, ?, ?, ?, ?)').run(
      names.map((name) => row[name] ?? null),
    );
    await own.at(fiware_servicepath).notify([measured(entity_id, 'Spot', iso(time_index), values)]);
  }

  const column = fc.constantFrom(...names);
  const condition = column.chain((name) => {
    const value = domains[name].map((one) => db.prepare('SELECT quote(?)').pluck().get(one));
    return fc.oneof(
      fc
        .tuple(fc.constantFrom('=', '<>', '<', '<=', '>', '>='), value)
        .chain(([sign, one]) =>
          fc.constantFrom(`${name} ${sign} ${one}`, `${one} ${sign} ${name}`),
        ),
      fc
        .tuple(value, value)
        .chain(([a, b]) =>
          fc.constantFrom(`${name} IN (${a}, ${b})`, `${name} BETWEEN ${a} AND ${b}`),
        ),
      fc.constantFrom(`${name} IS NULL`, `${name} IS NOT NULL`),
    );
  });
  const aggregate = fc.constantFrom(
    'count(*)',
    'count(n)',
    'sum(m)',
    'avg(n)',
    'min(s)',
    'max(n)',
    'max(time_index)',
  );
  const some = (item, minLength) => fc.uniqueArray(item, { minLength, maxLength: 2 });
  const statement = fc
    .record({
      columns: some(fc.oneof(column, fc.constant('time_index')), 0),
      aggregates: some(aggregate, 0),
      conditions: some(condition, 0),
      direction: fc.constantFrom(
        'NULLS LAST',
        'ASC NULLS FIRST',
        'DESC NULLS FIRST',
        'DESC NULLS LAST',
      ),
      page: fc.tuple(fc.nat(12), fc.constantFrom(0, 0, 3)),
    })
    .filter(({ columns, aggregates }) => columns.length + aggregates.length > 0)
    .map(({ columns, aggregates, conditions, direction, page }) => {
      const items = [...columns, ...aggregates];
      return [
        `SELECT ${items} FROM etspot`,
        conditions.length > 0 ? `WHERE ${conditions.join(' AND ')}` : '',
        aggregates.length > 0 && columns.length > 0 ? `GROUP BY ${columns}` : '',
        `ORDER BY ${items.map((item) => `${item} ${direction}`)} LIMIT ${page[0]} OFFSET ${page[1]}`,
      ].join(' ');
    });
  const agrees = async (stmt) =>
    JSON.stringify(await rowsOf(own, stmt)) === JSON.stringify(db.prepare(stmt).raw().all());
  await t.resolves(fc.assert(fc.asyncProperty(statement, agrees), { seed: 1, numRuns: 200 }));
});
