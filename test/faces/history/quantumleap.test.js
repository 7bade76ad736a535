import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { PACKAGE } from '#dist/server/support/version.js';
import { startFaces } from '../../helpers/fiware.js';
import { index, measured, spot, tenant } from './setup.js';

const scampi = await startFaces(t);

const id = (id) => ({ id, entityId: id });
const type = (type) => ({ type, entityType: type });
const series = (seconds, values) => ({ index: seconds.map(index), values });

async function rooms() {
  const city = tenant(scampi);
  await city.notify([
    measured('R1', 'Room', 0, { heat: 20, door: 'open' }),
    measured('R2', 'Room', 1, { heat: 10 }),
    measured('R1', 'Room', 2, { heat: 22 }),
    measured('R2', 'Room', 3, { heat: 12 }),
    measured('R1', 'Room', 60, { heat: 30 }),
    measured('C1', 'Car', 5, { heat: 90 }),
  ]);
  return { ...city, get: async (path) => (await city.ql.get(`/v2${path}`)).body };
}

const { get, ql } = await rooms();

/** The values of `heat`, by the id of each room. */
async function heats(query) {
  const { entities } = await get(`/types/Room/attrs/heat?${query}`);
  return Object.fromEntries(entities.map(({ id, values }) => [id, values]));
}

t.test('gives each route and its /value twin their shapes', async (t) => {
  const heat = series([0, 2, 60], [20, 22, 30]);
  const attributes = [
    { attrName: 'door', values: ['open', null, null] },
    { attrName: 'heat', values: heat.values },
  ];
  const second = series([1, 3], [10, 12]);
  const entities = [
    { ...id('R1'), ...heat },
    { ...id('R2'), ...second },
  ];
  const joined = [
    { ...id('R1'), index: heat.index, attributes },
    { ...id('R2'), index: second.index, attributes: [{ attrName: 'heat', values: [10, 12] }] },
  ];
  const types = [
    { ...type('Car'), entities: [{ ...id('C1'), ...series([5], [90]) }] },
    { ...type('Room'), entities },
  ];
  const doors = [{ ...type('Room'), entities: [{ ...id('R1'), ...series([0], ['open']) }] }];
  const attrs = [
    { attrName: 'door', types: doors },
    { attrName: 'heat', types },
  ];
  const room = type('Room');
  const answers = {
    '/entities/R1/attrs/heat': [{ ...id('R1'), ...room, attrName: 'heat', ...heat }, heat],
    '/entities/R1': [
      { ...joined[0], ...room },
      { index: heat.index, values: attributes },
    ],
    '/types/Room/attrs/heat': [{ ...room, attrName: 'heat', entities }, { values: entities }],
    '/types/Room': [{ ...room, entities: joined }, { values: joined }],
    '/attrs/heat': [attrs[1], { values: types }],
    '/attrs': [{ attrs }, { values: attrs }],
  };
  for (const [path, [whole, value]] of Object.entries(answers)) {
    t.strictSame(await get(path), whole, path);
    t.strictSame(await get(`${path}/value`), value, `${path}/value`);
  }
  t.equal(heat.index[0], '2026-03-02T09:15:00.000+00:00');
});

t.test('lists the entities with their last times', async (t) => {
  t.strictSame(await get('/entities'), [
    { ...id('C1'), ...type('Car'), index: index(5) },
    { ...id('R1'), ...type('Room'), index: index(60) },
    { ...id('R2'), ...type('Room'), index: index(3) },
  ]);
  t.strictSame(await get(`/entities?toDate=${index(2)}&offset=1&limit=1`), [
    { ...id('R2'), ...type('Room'), index: index(1) },
  ]);
});

t.test('selects by ids, a pattern, types, attributes and dates', async (t) => {
  t.strictSame(Object.keys(await heats('id=R2, R1,R9,R2')), ['R2', 'R1']);
  t.strictSame(await heats('idPattern=2$'), { R2: [10, 12] });
  t.strictSame(await heats(`fromDate=${index(2)}&toDate=${index(3)}`), { R1: [22], R2: [12] });
  t.strictSame((await get('/attrs/heat?type=Car,Bus')).types.length, 1);
  const names = (list) => list.map(({ attrName }) => attrName);
  t.strictSame(names((await get('/entities/R1?attrs=heat,door')).attributes), ['heat', 'door']);
  t.strictSame(names((await get('/attrs?attrs=heat,x,door')).attrs), ['heat', 'door']);
});

t.test('takes lastN of each entity, and cuts a page from the rows of all', async (t) => {
  t.strictSame(await heats('lastN=2'), { R1: [22, 30], R2: [10, 12] });
  t.strictSame(await heats('limit=3'), { R1: [20, 22], R2: [10] });
  t.strictSame(await heats('limit=2&offset=3'), { R1: [30], R2: [12] });
  t.strictSame(await heats('lastN=2&limit=2'), { R1: [30], R2: [12] });
  t.strictSame(await heats('lastN=1&offset=1'), { R1: [22], R2: [10] });
  t.strictSame((await get('/entities/R1/attrs/heat?offset=1&limit=1')).values, [22]);
  t.strictSame((await get('/entities/R1/value?lastN=1')).values, [
    { attrName: 'door', values: [null] },
    { attrName: 'heat', values: [30] },
  ]);
});

t.test('pages through many entities with no row lost or repeated', async (t) => {
  const { ql, notify } = tenant(scampi);
  const rows = Array.from({ length: 120 }, (_, n) => [`e${100 + (n % 60)}`, (n * n) % 7, n]);
  await notify(rows.map(([id, time, n]) => measured(id, 'Lamp', time, { n })));
  rows.sort((a, b) => a[1] - b[1] || a[0].localeCompare(b[0]));
  const rising = (numbers) => numbers.sort((a, b) => a - b);
  for (const offset of [0, 40, 80]) {
    const { body } = await ql.get(`/v2/types/Lamp/attrs/n?limit=40&offset=${offset}`);
    t.strictSame(
      rising(body.entities.flatMap(({ values }) => values)),
      rising(rows.slice(offset, offset + 40).map(([, , n]) => n)),
    );
  }
});

t.test('aggregates over the range, or by period', async (t) => {
  const heat = (query) => get(`/entities/R1/attrs/heat/value?${query}`);
  for (const [method, value] of Object.entries({ count: 3, sum: 72, avg: 24, min: 20, max: 30 })) {
    t.strictSame(await heat(`aggrMethod=${method}`), series([], [value]));
  }
  t.strictSame(await heat('aggrMethod=AVG&aggrPeriod=minute'), series([0, 60], [21, 30]));
  t.strictSame(await heat('aggrMethod=avg&aggrPeriod=minute&lastN=1'), series([60], [30]));
  t.strictSame(await heat('aggrMethod=avg&lastN=2'), series([], [26]));
  t.strictSame(await heat('aggrMethod=max&aggrPeriod=year'), {
    index: ['2026-01-01T00:00:00.000+00:00'],
    values: [30],
  });
  t.strictSame(await heats('aggrMethod=sum'), { R1: [72], R2: [22] });
  t.strictSame(await heats('aggrMethod=sum&offset=1&limit=1'), { R2: [22] });
  t.strictSame(await heats('aggrMethod=sum&aggrPeriod=minute&limit=2'), { R1: [42], R2: [22] });
  t.strictSame((await get('/entities/R1?aggrMethod=max')).attributes, [
    { attrName: 'heat', values: [30] },
  ]);
  t.match(await get('/entities/R1/attrs/door?aggrMethod=sum'), { description: /Only numbers/ });
});

t.test('prints a text that counts as a number as one, and keeps rows of one time', async (t) => {
  const { ql } = tenant(scampi);
  const entity = (a, b) => ({
    id: 'Spot1',
    a: { type: 'float', value: a },
    b: { type: 'Text', value: b },
  });
  await ql.post('/notify', { data: [entity('1.5', '007'), entity('2', '008')] });
  const { body } = await ql.get('/v2/entities/Spot1');
  t.equal(body.type, 'Thing');
  t.strictSame(body.attributes, [
    { attrName: 'a', values: [1.5, 2] },
    { attrName: 'b', values: ['007', '008'] },
  ]);
});

t.test('answers no match with 404, and a bad query with 400', async (t) => {
  const description = 'No records were found for such query.';
  for (const path of ['/entities/R9', '/types/Bus', '/attrs/x', '/entities/R1?toDate=2020']) {
    const { status, body } = await ql.get(`/v2${path}`);
    t.strictSame([status, body], [404, { error: 'Not Found', description }], path);
  }
  const causes = {
    'georel=equals': /"georel" is not supported/,
    'aggrScope=global': /"aggrScope" is not supported/,
    'options=keyValues': /"options" is not supported/,
    'aggrPeriod=day': /aggrMethod/,
    'aggrMethod=median': /"aggrMethod"/,
    'lastN=0': /"lastN"/,
    'idPattern=(': /idPattern/,
    'fromDate=yesterday': /"fromDate" is not a time/,
  };
  for (const [query, description] of Object.entries(causes)) {
    t.match(await get(`/attrs?${query}`), { error: 'Bad Request', description }, query);
  }
});

t.test('wants a type for an id that has several with samples', async (t) => {
  const { ql, notify } = await rooms();
  await notify([measured('R1', 'Robot', 0, { speed: 1 })]);
  const ambiguous = { status: 409, body: { description: /several types \(Robot, Room\)/ } };
  t.match(await ql.get('/v2/entities/R1/attrs/heat'), ambiguous);
  t.match(await ql.delete('/v2/entities/R1'), ambiguous);
  t.equal((await ql.delete('/v2/entities/R1?type=Robot')).status, 204);
  t.equal((await ql.get('/v2/entities/R1')).body.type, 'Room');
});

t.test('removes an entity or a type within dates', async (t) => {
  const { ql, get, at } = await rooms();
  t.equal((await ql.delete('/v2/entities/R1?toDate=')).status, 400);
  t.match(await at('/x').ql.delete('/v2/types/Room'), { status: 404, body: { description: '/x' } });
  t.equal((await ql.delete(`/v2/entities/R1?toDate=${index(2)}`)).status, 204);
  t.strictSame((await get('/entities/R1')).attributes, [{ attrName: 'heat', values: [30] }]);
  t.equal((await ql.delete('/v2/types/Room')).status, 204);
  t.strictSame(await get('/entities'), [{ ...id('C1'), ...type('Car'), index: index(5) }]);
});

t.test('refuses a page that would hold too much, on both faces', async (t) => {
  const { ql, sth, notify } = tenant(scampi);
  const image = 'x'.repeat(1_000_000);
  await Promise.all(Array.from({ length: 34 }, (_, at) => notify([spot(at, { image })])));
  t.match(await ql.get('/v2/attrs'), { status: 413, body: { description: /more than 32 MB/ } });
  const last = await sth.get('/STH/v2/entities/Spot1/attrs/image?type=SmartSpot&lastN=34');
  t.equal(last.status, 413);
  t.ok((await ql.get('/v2/entities/Spot1/attrs/image?lastN=2')).body.values[1] === image);
});

t.test('gives its health and the version', async (t) => {
  t.strictSame((await ql.get('/health')).body, { status: 'pass' });
  t.strictSame((await ql.get('/version')).body, { version: PACKAGE.version });
});

t.test('fails its health while commits fail, and stores a retried notification once', async (t) => {
  const { ql, values } = tenant(scampi);
  const notify = () =>
    ql.post('/v2/notify', { data: [spot(0, { heat: 1 })] }, { 'fiware-correlator': 'c' });
  const db = new Sqlite(join(scampi.dataDir, 'scampi.db'));
  t.teardown(() => db.close());
  db.exec(`CREATE TRIGGER no_room BEFORE INSERT ON sample_journal
    BEGIN SELECT raise(ABORT, 'no room'); END`);
  t.equal((await notify()).status, 503);
  t.match(await ql.get('/health'), {
    status: 424,
    body: { status: 'fail', details: { store: { output: /no room/ } } },
  });
  t.match(scampi.errors.splice(0), [{ message: 'Nothing can be stored' }]);

  db.exec('DROP TRIGGER no_room');
  t.equal((await notify()).status, 200);
  t.strictSame([(await ql.get('/health')).body, await values('heat')], [{ status: 'pass' }, [1]]);
});
