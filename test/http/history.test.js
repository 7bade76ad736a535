import t from 'tap';
import { HUMIDITY, range, registered, reported } from '../db/changes.js';
import { startHistory } from './history-api.js';

const T0 = Date.UTC(2016, 5, 21, 14, 10, 36, 250);
const at = (seconds) => T0 + 1000 * seconds;

const { json, text, inject, store } = await startHistory(t, [
  registered('spot-1', { registeredAt: at(-147) }),
  reported('spot-1', at(0), 27.5),
  reported('spot-1', at(1), 45.25, { path: HUMIDITY }),
  reported('spot-1', at(2), 28),
  reported('spot-1', at(2), 46, { path: HUMIDITY }),
  reported('spot-1', at(3), -3.5),
  reported('spot-1', at(0), 99, { path: [3303, 2, 5700] }),
  reported('spot-1', at(0), 'Cel', { path: [3303, 0, 5701], type: 'STRING' }),
  { kind: 'updated', endpoint: 'spot-1', time: at(4) },
  { kind: 'event', endpoint: 'spot-1', time: at(5), event: 'DECODE_ERROR', reason: 'Short TLV' },
  { kind: 'deregistered', endpoint: 'spot-1', time: at(6), reason: 'expired' },
  registered('spot-1', { registeredAt: at(7) }),
  registered('quiet'),
]);

const putName = (endpoint, payload) =>
  inject({ method: 'PUT', url: `/api/hist/${endpoint}`, payload });

t.test('lists every client under its own name, until a display name is set', async (t) => {
  t.strictSame((await json(''))[1], { name: 'spot-1', cn: 'spot-1' });
  const named = { name: 'spot-1', cn: 'North gate' };
  t.strictSame((await putName('spot-1', { cn: 'North gate' })).result, named);
  t.strictSame(await json('/'), [{ name: 'quiet', cn: 'quiet' }, named]);
});

t.test('refuses a display name that is missing, empty, too long or no text', async (t) => {
  for (const body of [{}, { cn: ' ' }, { cn: 'x'.repeat(256) }, { cn: 5 }]) {
    t.match((await putName('spot-1', body)).result, { statusCode: 400, message: '"cn"' });
  }
  t.match((await putName('spot-1')).result, { statusCode: 400, message: '"body" is required' });
});

t.test('gives a row for each moment, with the last known value of the other sensor', async (t) => {
  t.strictSame(await json('/spot-1'), [
    { eid: 'spot-1', temperature: 27.5, humidity: null, date: 'Jun 21, 2016 2:10:36 PM' },
    { eid: 'spot-1', temperature: 27.5, humidity: 45.25, date: 'Jun 21, 2016 2:10:37 PM' },
    { eid: 'spot-1', temperature: 28, humidity: 46, date: 'Jun 21, 2016 2:10:38 PM' },
    { eid: 'spot-1', temperature: -3.5, humidity: 46, date: 'Jun 21, 2016 2:10:39 PM' },
  ]);
  t.has(await json(`/spot-1?from=${at(3)}`), [{ temperature: -3.5, humidity: 46 }]);
});

t.test('gives one sensor, or any resource, as values and dates', async (t) => {
  t.strictSame(await json('/spot-1/hum'), {
    values: [45.25, 46],
    dates: ['Jun 21, 2016 2:10:37 PM', 'Jun 21, 2016 2:10:38 PM'],
  });
  t.strictSame((await json('/spot-1/temp/')).values, [27.5, 28, -3.5]);
  t.strictSame(await json('/spot-1/3303/0/5701?dateFormat=ISO'), {
    values: ['Cel'],
    dates: ['2016-06-21T14:10:36.250Z'],
  });
  const { headers } = await inject('/api/hist/spot-1/temp');
  t.equal(headers['content-type'], 'application/json; charset=utf-8');
});

t.test('gives empty results for a client with no values', async (t) => {
  t.strictSame(await json('/quiet'), []);
  t.strictSame(await json('/quiet/temp'), { values: [], dates: [] });
});

t.test('takes the lowest instance that has values, unless another is asked for', async (t) => {
  await store.commit([
    registered('upper'),
    reported('upper', T0, 'Cel', { path: [3303, 0, 5701], type: 'STRING' }),
    reported('upper', T0, 10, { path: [3303, 10, 5700] }),
    reported('upper', T0, 2, { path: [3303, 2, 5700] }),
  ]);
  t.strictSame((await json('/upper/temp')).values, [2]);
  t.strictSame((await json('/upper/temp?instance=10')).values, [10]);
  t.strictSame((await json('/upper/temp?instance=0')).values, []);
  t.has(await json('/spot-1?instance=2'), [{ temperature: 99, humidity: null }]);
});

t.test('lists events, with a reason only where there is one', async (t) => {
  t.strictSame(await json('/events/spot-1?limit=4'), [
    { name: 'spot-1', event: 'REGISTRATION', ts: 'Jun 21, 2016 2:08:09 PM' },
    { name: 'spot-1', event: 'UPDATED', ts: 'Jun 21, 2016 2:10:40 PM' },
    { name: 'spot-1', event: 'DECODE_ERROR', ts: 'Jun 21, 2016 2:10:41 PM', reason: 'Short TLV' },
    { name: 'spot-1', event: 'DEREGISTRATION', ts: 'Jun 21, 2016 2:10:42 PM', reason: 'expired' },
  ]);
});

t.test('lists the events of a device that has not registered yet', async (t) => {
  await store.commit([{ kind: 'event', endpoint: 'new', time: T0, event: 'BOOTSTRAP' }]);
  t.has(await json('/events/new'), [{ name: 'new', event: 'BOOTSTRAP' }]);
});

t.test('counts events by name', async (t) => {
  t.strictSame(await json('/events/recount/spot-1'), [
    { count: 1, event: 'DECODE_ERROR' },
    { count: 1, event: 'DEREGISTRATION' },
    { count: 2, event: 'REGISTRATION' },
    { count: 1, event: 'UPDATED' },
  ]);
  t.equal(
    await text(`/events/recount/spot-1?from=${at(4)}&to=${at(4)}`),
    '[{"count":1,"event":"UPDATED"}]',
  );
});

t.test('includes both ends of a range, also when given the dates that it printed', async (t) => {
  const { dates } = await json('/spot-1/temp');
  const printed = new URLSearchParams({ from: dates[0], to: dates[1] });
  for (const query of [printed, `from=${at(0)}&to=${at(2)}`, 'to=2016-06-21T16:10:39+02:00']) {
    t.strictSame((await json(`/spot-1/temp?${query}`)).values, [27.5, 28], String(query));
  }
  t.equal((await json('/spot-1?from=2016-06-21&to=2016-06-21')).length, 4);
});

t.test('pages from 1, in either order', async (t) => {
  const values = async (query) => (await json(`/spot-1/temp?${query}`)).values;
  t.strictSame(await values('limit=2'), [27.5, 28]);
  t.strictSame(await values('limit=2&page=2'), [-3.5]);
  t.strictSame(await values('limit=2&page=3'), []);
  t.strictSame(await values('limit=2&order=desc'), [-3.5, 28]);
  t.strictSame(await values('limit=9007199254740991&page=9007199254740991'), []);
  t.has(await json('/spot-1?order=DESC&limit=1&page=2'), [{ temperature: 28 }]);
  t.has(await json('/events/spot-1?order=desc&limit=1&page=2'), [{ event: 'DEREGISTRATION' }]);
});

t.test('streams a long series whole, with each date beside its value', async (t) => {
  const indexes = range(10_500);
  await store.commit([registered('long'), ...indexes.map((n) => reported('long', T0 + n, n))]);
  const { headers, payload } = await inject('/api/hist/long/temp?dateFormat=iso');
  const { values, dates } = JSON.parse(payload);
  t.equal(headers['transfer-encoding'], 'chunked');
  t.equal(values.join(), indexes.join());
  t.equal(dates.map((date) => Date.parse(date) - T0).join(), indexes.join());
  t.equal((await json('/long')).length, indexes.length);
});

t.test('answers 404 for an unknown client on every route', async (t) => {
  const paths = ['/x', '/x/temp', '/x/hum', '/x/3/0/9', '/events/x', '/events/recount/x'];
  for (const path of paths) t.match(await json(path), { statusCode: 404, message: '"x"' }, path);
  t.equal((await putName('x', { cn: 'y' })).statusCode, 404);
});

t.test('names the parameter that is wrong, unknown or without effect', async (t) => {
  const cases = {
    '/spot-1?page=0&limit=1': 'pages count from 1',
    '/spot-1?page=2': '"page" has no effect without "limit"',
    '/spot-1?limit=0': '"limit"',
    '/spot-1?limit=1.5': '"limit"',
    '/spot-1?from=soon': '"from" is not a time',
    '/spot-1?from=1&from=2': '"from" must be given once',
    '/spot-1?to=03/04/2026': '"to" is ambiguous',
    '/spot-1?from=2026-03-03&to=2026-03-02': '"from" is after "to"',
    '/spot-1?order=up': '"order"',
    '/spot-1?form=1': '"form" is no parameter of this route, which takes from, to',
    '/spot-1/temp?agg=max': '"agg" has no effect without "every"',
    '/spot-1/temp?every=5': '"every" must be a length',
    '/spot-1/temp?every=0m': '"every" must be a length',
    '/spot-1/temp?every=1M': '"every" is ambiguous',
    '/spot-1/temp?every=36h': '"every" must be whole days',
    '/spot-1/temp?every=9999d': '"every" must be at most',
    '/spot-1/3303/0/5701?every=1h': '/3303/0/5701 holds STRING values',
    '/spot-1/3303/0/5700?instance=1': '"instance" is no parameter',
    '/spot-1/3303/0/65536': '"resourceId"',
    '?limit=1': '"limit" is no parameter',
    '/events/spot-1?every=1h': '"every" is no parameter',
    '/events/recount/spot-1?limit=1': '"limit" is no parameter',
    '/events/recount/spot-1?dateFormat=iso': '"dateFormat" is no parameter',
  };
  for (const [path, message] of Object.entries(cases)) {
    t.match(await json(path), { statusCode: 400, message }, path);
  }
});

t.test('reaches clients whose names are words of the routes, or need encoding', async (t) => {
  for (const name of ['events', 'recount', 'temp', 'a/b c', 'Señal+50%', 'urn:imei:1']) {
    await store.commit([registered(name), reported(name, T0, name.length)]);
    const ep = encodeURIComponent(name);
    t.has(await json(`/${ep}`), [{ eid: name, temperature: name.length }], name);
    t.has(await json(`/${ep}/3303/0/5700`), { values: [name.length] });
    t.has(await json(`/events/${ep}`), [{ name, event: 'REGISTRATION' }]);
    t.has(await json(`/events/recount/${ep}`), [{ count: 1 }]);
    t.has((await putName(ep, { cn: 'x' })).result, { name });
  }
});

t.test('redirects to a sensor of the client "events" while no client has that word', async (t) => {
  await store.commit([registered('events'), reported('events', T0, 1, { path: [3304, 1, 5700] })]);
  t.has(await inject('/api/hist/events/hum'), {
    statusCode: 307,
    headers: { location: '/api/hist/events/3304/1/5700' },
  });
  const { headers } = await inject('/api/hist/events/hum?instance=4&every=1h');
  t.equal(headers.location, '/api/hist/events/3304/4/5700?every=1h');

  await store.commit([registered('hum')]);
  t.has(await json('/events/hum'), [{ name: 'hum' }]);
});

t.test('answers 503, not half a body, where the store cannot be read', async (t) => {
  await store.close();
  for (const path of ['', '?format=csv', '/spot-1/temp']) {
    t.has(await json(path), { statusCode: 503, message: 'The store is closed' }, path);
  }
});
