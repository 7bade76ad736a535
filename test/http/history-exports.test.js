import t from 'tap';
import { HUMIDITY, range, registered, reported } from '../db/changes.js';
import { START } from '../helpers/clock.js';
import { startHistory } from './history-api.js';

const minute = (count) => START + 60_000 * count;
const TEXTS = ['=1+1', '+1', '-2+3', '@x', ' =x', '\tx', 'a;=b', 'a,"b"', 'a\nb'];

const { json, text, inject, store } = await startHistory(
  t,
  [
    registered('spot-1'),
    reported('spot-1', minute(0), 1),
    reported('spot-1', minute(1), 'NaN'),
    reported('spot-1', minute(5) - 1, 4),
    reported('spot-1', minute(5), -3.5),
    reported('spot-1', minute(20), 7),
    reported('spot-1', minute(6), 40, { path: HUMIDITY }),
    reported('spot-1', minute(11), 50, { path: HUMIDITY }),
    ...[...TEXTS, '-9223372036854775808', false, { 0: 1 }].map((value) =>
      reported('spot-1', START, value, { path: [9, 0, 0], type: 'STRING' }),
    ),
    { kind: 'deregistered', endpoint: 'spot-1', time: minute(30), reason: 'expired' },
    registered('=cmd'),
  ],
  'Europe/Madrid',
);

t.test('prints and reads dates in the configured zone', async (t) => {
  t.strictSame(await json('/spot-1/temp?from=2026-03-02+10:35'), {
    values: [7],
    dates: ['Mar 2, 2026 10:35:00 AM'],
  });
});

t.test('gives a figure for each interval that has values, leaving NaN out', async (t) => {
  t.strictSame(await json('/spot-1/temp?every=5m'), {
    values: [2.5, -3.5, 7],
    dates: ['Mar 2, 2026 10:15:00 AM', 'Mar 2, 2026 10:20:00 AM', 'Mar 2, 2026 10:35:00 AM'],
  });
  for (const [agg, figure] of Object.entries({ min: -3.5, max: 7, sum: 8.5, count: 5 })) {
    t.strictSame((await json(`/spot-1/temp?every=1h&agg=${agg}`)).values, [figure], agg);
  }
  t.strictSame((await json('/spot-1/9/0/0?every=1h&agg=count')).values, [12]);
});

t.test('counts intervals, not values, in a page', async (t) => {
  t.strictSame((await json('/spot-1/temp?every=5m&limit=1&page=2')).values, [-3.5]);
  t.strictSame((await json('/spot-1/temp?every=5m&limit=2&order=desc')).values, [7, -3.5]);
  t.strictSame((await json(`/spot-1/temp?every=5m&from=${minute(1)}&to=${minute(4)}`)).values, [
    null,
  ]);
});

t.test('sums up each sensor of the combined rows from its own values', async (t) => {
  const pairs = async (query) =>
    (await json(`/spot-1?every=5m&${query}`)).map((row) => `${row.temperature} ${row.humidity}`);
  t.strictSame(await pairs('agg=avg'), ['2.5 null', '-3.5 40', 'null 50', '7 null']);
  t.strictSame(await pairs('agg=count&order=desc'), ['1 0', '0 1', '1 1', '3 0']);
});

t.test('follows the local calendar through a change of the clocks', async (t) => {
  const saturday = Date.UTC(2026, 9, 23, 22);
  const hourly = range(73).map((hour) => reported('autumn', saturday + hour * 3_600_000, 1));
  await store.commit([registered('autumn'), ...hourly]);
  t.strictSame((await json('/autumn/temp?every=1d&agg=count')).values, [24, 25, 24]);
  t.strictSame((await json('/autumn/temp?every=1h')).values.length, 73);
  t.strictSame(await json('/autumn/temp?every=1w&agg=count'), {
    values: [49, 24],
    dates: ['Oct 19, 2026 12:00:00 AM', 'Oct 26, 2026 12:00:00 AM'],
  });
});

t.test('sums up intervals that reach over chunks', async (t) => {
  await store.commit([
    registered('long'),
    ...range(3600).map((n) => reported('long', START + n * 334, 1)),
  ]);
  t.strictSame((await json('/long/temp?every=1d&agg=sum')).values, [3600]);
  const { values, dates } = await json('/long/temp?every=1s&agg=count');
  t.strictSame([values.reduce((a, b) => a + b), new Set(dates).size], [3600, 1203]);
});

t.test('gives every route as CSV with a header', async (t) => {
  const expected = {
    '/spot-1?limit=1&': 'eid,temperature,humidity,date\r\nspot-1,1,,"Mar 2, 2026 10:15:00 AM"\r\n',
    '/spot-1/temp?limit=1&page=4&dateFormat=iso&':
      'date,value\r\n2026-03-02T09:20:00.000Z,-3.5\r\n',
    '/spot-1/hum?to=0&': 'date,value\r\n',
    '/events/spot-1?order=desc&limit=1&':
      'name,event,ts,reason\r\nspot-1,DEREGISTRATION,"Mar 2, 2026 10:45:00 AM",expired\r\n',
    '/events/recount/spot-1?': 'count,event\r\n1,DEREGISTRATION\r\n1,REGISTRATION\r\n',
  };
  for (const [path, csv] of Object.entries(expected)) t.equal(await text(`${path}format=csv`), csv);
  const { headers, payload } = await inject('/api/hist?format=csv');
  t.equal(headers['content-type'], 'text/csv; charset=utf-8');
  t.match(payload, /^name,cn\r\n'=cmd,'=cmd\r\n/);
});

t.test('keeps text from being a formula in CSV, and numbers as numbers', async (t) => {
  const csv = await text('/spot-1/9/0/0?format=csv&dateFormat=iso');
  t.strictSame(csv.replaceAll('2026-03-02T09:15:00.000Z,', '').split('\r\n').slice(1, -1), [
    "'=1+1",
    "'+1",
    "'-2+3",
    "'@x",
    "' =x",
    `"'\tx"`,
    '"a;=b"',
    '"a,""b"""',
    '"a\nb"',
    '-9223372036854775808',
    'false',
    '"{""0"":1}"',
  ]);
});
