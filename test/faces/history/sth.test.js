import t from 'tap';
import { PACKAGE } from '#dist/server/support/version.js';
import { startFaces } from '../../helpers/fiware.js';
import { measured, spot, sthPath, tenant } from './setup.js';

const scampi = await startFaces(t);

async function counting(count) {
  const city = tenant(scampi);
  await city.notify(Array.from({ length: count }, (_, n) => spot(n, { n })));
  return city;
}

t.test('answers in the bodies of v1 and v2, with each value as it was written', async (t) => {
  const { sth, notify } = tenant(scampi);
  await notify([spot(0, { level: 25 }), spot(1, { level: '26' }), spot(2, { level: { a: [1] } })]);
  const values = [
    { recvTime: '2026-03-02T09:15:00.000Z', attrType: 'Number', attrValue: 25 },
    { recvTime: '2026-03-02T09:15:01.000Z', attrType: 'Text', attrValue: '26' },
    { recvTime: '2026-03-02T09:15:02.000Z', attrType: 'StructuredValue', attrValue: { a: [1] } },
  ];
  const attributes = [{ name: 'level', values }];
  t.strictSame((await sth.get(`${sthPath('level')}?lastN=5`)).body, {
    contextResponses: [
      {
        contextElement: { id: 'Spot1', type: 'SmartSpot', isPattern: false, attributes },
        statusCode: { code: '200', reasonPhrase: 'OK' },
      },
    ],
  });
  const v2 = await sth.get('/STH/v2/entities/Spot1/attrs/level?type=SmartSpot&lastN=5');
  t.strictSame(v2.body, { type: 'StructuredValue', value: values });
});

t.test('pages from the oldest, also within the last N', async (t) => {
  const { values, sth } = await counting(10);
  t.strictSame(await values('n', 'lastN=3'), [7, 8, 9]);
  t.strictSame(await values('n', 'hLimit=3&hOffset=2'), [2, 3, 4]);
  t.strictSame(await values('n', 'hLimit=2'), [0, 1]);
  t.strictSame(await values('n', 'lastN=5&hLimit=2&hOffset=1'), [6, 7]);
  t.strictSame(await values('n', 'lastN=2&dateTo=2026-03-02T09:15:04Z'), [3, 4]);
  t.equal((await values('n', 'lastN=0')).length, 10);
  t.strictSame(await values('none', 'lastN=1'), []);
  const counted = await sth.get(`${sthPath('n')}?lastN=1&count=true&dateFrom=2026-03-02T09:15:04`);
  t.equal(counted.headers.get('fiware-total-count'), '6');
});

t.test('reads dates as people type them', async (t) => {
  const { values, samples, sth } = await counting(4);
  const spellings = [
    '2026-03-02T10:15:02+01:00',
    '2026-03-02T10:15:02.000%2B0100',
    '2026-03-02 09:15:02',
    '2026-03-02t09:15:02z',
    '"2026-03-02T09:15:02"',
    '1772442902000',
  ];
  for (const date of spellings) {
    t.strictSame(await values('n', `hLimit=9&dateFrom=${date}&dateTo=${date}`), [2], date);
  }
  t.equal((await values('n', 'hLimit=9&dateFrom=2026-03&dateTo=2027')).length, 4);
  const endless = 'aggrMethod=max&aggrPeriod=month&dateTo=8640000000000000';
  t.match(await samples('n', endless), [{ points: [{ max: 3 }] }]);
  const refusal = async (date) => (await sth.get(`${sthPath('n')}?lastN=1&dateTo=${date}`)).body;
  t.match(await refusal('02/03/2026'), { statusCode: 400, message: /"dateTo" is ambiguous/ });
  t.match(await refusal('2026-02-30'), { message: /calendar does not have/ });
  t.match(await refusal('{{x}}'), { message: /"dateTo" is not a time/ });
});

t.test('refuses a query that it cannot answer, and names the cause', async (t) => {
  const { sth } = tenant(scampi);
  const causes = {
    '': /needs lastN, hLimit/,
    'lastN=10001': /"lastN" must be less than or equal to 10000/,
    'hLimit=10001': /"hLimit"/,
    'hLimit=1&hOffset=-1': /"hOffset"/,
    'filetype=xls': /"filetype"/,
    'aggrMethod=max': /aggrPeriod/,
    'aggrMethod=max,mean&aggrPeriod=day': /"aggrMethod" must be all, or some of/,
    'aggrMethod=max&aggrPeriod=year': /"aggrPeriod"/,
    'aggrMethod=max&aggrPeriod=day&lastN=1': /lastN/,
    'lastN=1&lastn=1': /"lastn" is not allowed/,
  };
  for (const [query, message] of Object.entries(causes)) {
    const { status, body } = await sth.get(`${sthPath('n')}?${query}`);
    t.match({ status, body }, { status: 400, body: { error: 'Bad Request', message } }, query);
  }
  t.strictSame((await sth.get('/STH/v2/entities/Spot1/attrs/n?lastN=1')).body, {
    error: 'BadRequest',
    description: '"type" is required',
  });
});

t.test('sends CSV in which text stays text', async (t) => {
  const { sth, notify } = tenant(scampi);
  const texts = ['=1+1', 'a,"b"', -2, { a: 1 }].map((note, at) => spot(at, { note }));
  const negative = spot(4, { note: '-3.5' });
  negative.note.type = 'float';
  await notify([...texts, negative]);
  const { headers, body } = await sth.get(`${sthPath('note')}?filetype=CSV`);
  t.equal(headers.get('content-disposition'), 'attachment; filename="Spot1-note.csv"');
  t.match(headers.get('content-type'), 'text/csv');
  t.strictSame(body.split('\r\n'), [
    'attrName,attrType,attrValue,recvTime',
    "note,Text,'=1+1,2026-03-02T09:15:00.000Z",
    'note,Text,"a,""b""",2026-03-02T09:15:01.000Z',
    'note,Number,-2,2026-03-02T09:15:02.000Z',
    'note,StructuredValue,"{""a"":1}",2026-03-02T09:15:03.000Z',
    'note,float,-3.5,2026-03-02T09:15:04.000Z',
    '',
  ]);
  t.equal((await sth.get(`${sthPath('note')}?filetype=csv&lastN=1`)).body.split('\r\n').length, 3);
});

t.test('reads a series that is longer than a page', async (t) => {
  const { sth, ql, notify, values, samples } = tenant(scampi);
  for (const first of [0, 5001]) {
    await notify(Array.from({ length: 5001 }, (_, n) => spot(first + n, { n: first + n })));
  }
  t.equal((await sth.get(`${sthPath('n')}?filetype=csv`)).body.split('\r\n').length, 10_004);
  const last = await values('n', 'lastN=0');
  t.strictSame([last.length, last[0], last.at(-1)], [10_000, 2, 10_001]);
  const [{ points }] = await samples('n', 'aggrMethod=sum&aggrPeriod=day');
  t.strictSame(points, [{ offset: 2, samples: 10_002, sum: (10_001 * 10_002) / 2 }]);
  const { body } = await ql.get('/v2/entities/Spot1/attrs/n?limit=20000');
  t.strictSame([body.index.length, body.values.at(-1)], [10_000, 9999]);
});

t.test('aggregates whole points, under the start of the next larger unit', async (t) => {
  const { samples, notify } = tenant(scampi);
  await notify([
    spot('2025-12-31T23:59:59Z', { v: 1 }),
    spot('2026-03-02T09:15:07Z', { v: 35 }),
    spot('2026-03-31T00:00:00Z', { v: -5 }),
    spot('2026-04-01T00:00:00Z', { v: 'off' }),
  ]);
  const item = (origin, resolution, ...points) => ({ _id: { origin, resolution }, points });
  t.strictSame(await samples('v', 'aggrMethod=max&aggrPeriod=month'), [
    item('2025-01-01T00:00:00.000Z', 'month', { offset: 12, samples: 1, max: 1 }),
    item('2026-01-01T00:00:00.000Z', 'month', { offset: 3, samples: 2, max: 35 }),
  ]);
  const midMarch = 'dateFrom=2026-03-10&dateTo=2026-03-11';
  t.strictSame((await samples('v', `aggrMethod=all&aggrPeriod=month&${midMarch}`))[0].points, [
    { offset: 3, samples: 2, max: 35, min: -5, sum: 30, sum2: 1250 },
  ]);
  const places = {
    day: ['2026-03-01T00:00:00.000Z', 2],
    hour: ['2026-03-02T00:00:00.000Z', 9],
    minute: ['2026-03-02T09:00:00.000Z', 15],
    second: ['2026-03-02T09:15:00.000Z', 7],
  };
  for (const [unit, [origin, offset]] of Object.entries(places)) {
    const query = `aggrMethod=min,sum&aggrPeriod=${unit}&dateFrom=2026&dateTo=2026-03-03`;
    t.strictSame(await samples('v', query), [
      item(origin, unit, { offset, samples: 1, min: 35, sum: 35 }),
    ]);
  }
});

t.test('counts texts, and skips the samples of the wrong kind', async (t) => {
  const { samples, notify } = tenant(scampi);
  await notify(['open', '__proto__', 'open', 4, true].map((door, at) => spot(at, { door })));
  const [{ points }] = await samples('door', 'aggrMethod=occur&aggrPeriod=hour');
  t.equal(JSON.stringify(points), '[{"offset":9,"samples":3,"occur":{"open":2,"__proto__":1}}]');
  t.strictSame(await samples('none', 'aggrMethod=occur&aggrPeriod=hour'), []);
});

t.test('merges the service paths that a query covers', async (t) => {
  const city = tenant(scampi);
  await city.at('/a').notify([spot(0, { n: 0 }), spot(3, { n: 3 })]);
  await city.at('/a/b').notify([spot(1, { n: 1 })]);
  await city.at('/c').notify([spot(2, { n: 2 })]);
  t.strictSame(await city.values('n', 'hLimit=2&hOffset=1'), [1, 2]);
  t.strictSame(await city.values('n', 'lastN=3'), [1, 2, 3]);
  t.strictSame(await city.at('/a').values('n'), [0, 3]);
  t.strictSame(await city.at('/a/#').values('n'), [0, 1, 3]);
  t.strictSame(await city.at('/a/b, /c').values('n'), [1, 2]);
});

t.test('removes an attribute, an entity or a service path, and no more', async (t) => {
  const city = tenant(scampi);
  const [parks, roads] = [city.at('/parks'), city.at('/roads')];
  const data = [spot(0, { a: 1, b: 2 }), measured('Spot2', 'SmartSpot', 0, { a: 3 })];
  await Promise.all([parks.notify(data), roads.notify(data)]);
  const ids = async ({ ql }) => (await ql.get('/v2/entities')).body.map?.(({ id }) => id);
  const all = '/STH/v1/contextEntities';

  t.match((await city.sth.delete(all)).body, { statusCode: 400, message: /Fiware-ServicePath/ });
  t.equal((await parks.sth.delete(`${all}?dateTo=2020-01-01`)).status, 400);
  t.equal((await parks.sth.delete(sthPath('a'))).status, 204);
  t.strictSame([await parks.values('a'), await parks.values('b')], [[], [2]]);
  t.equal((await parks.sth.delete(`${all}/type/SmartSpot/id/Spot1`)).status, 204);
  t.strictSame(await ids(parks), ['Spot2']);
  t.equal((await parks.sth.delete(all)).status, 204);
  t.equal((await parks.ql.get('/v2/entities')).status, 404);
  t.strictSame(await ids(roads), ['Spot1', 'Spot2']);
});

t.test('finds an attribute that is stored under an encoded name', async (t) => {
  const { notify, values, ql } = tenant(scampi);
  await notify([spot(0, { 'Battery%20Level': 80 })]);
  t.strictSame(await values('Battery%20Level'), [80]);
  t.strictSame(await values('Battery%2520Level'), [80]);
  t.match((await ql.get('/v2/entities/Spot1?attrs=Battery%20Level')).body.attributes, [
    { attrName: 'Battery%20Level', values: [80] },
  ]);
});

t.test('gives the version, and shows and sets the level of the log', async (t) => {
  const { sth } = tenant(scampi);
  t.strictSame((await sth.get('/version')).body, { version: PACKAGE.version });
  t.equal((await sth.put('/admin/log?level=debug')).status, 200);
  t.strictSame((await sth.get('/admin/log')).body, { level: 'DEBUG' });
});
