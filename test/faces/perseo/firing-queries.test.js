// Each form of EPL, from an NGSI update to a real HTTP server.
import t from 'tap';
import { drained, openTenant, passSeconds, post } from './firing-setup.js';

const STREAM = 'iotEvent(type="Spot")';
const WAIT = Symbol('eleven seconds');

/** The text, the template, the values of CO in turn, and the bodies that they cause. */
const QUERIES = {
  'a pattern without every': [
    `select * from pattern [ev=iotEvent(CO>1)]`,
    'v${CO}',
    [2, 1, 3],
    ['v2', 'v3'],
  ],
  'a comparison with the previous value': [
    `select CO - CO__metadata__previousValue as rise from ${STREAM} where CO > 2 * CO__metadata__previousValue`,
    'by ${rise}',
    [1, 2, 5],
    ['by 3'],
  ],
  'declared expressions': [
    `expression limit alias for {10} expression twice {(x) => x * 2} select twice(CO) as d from iotEvent(twice(CO) > limit)`,
    '${d}>${limit}',
    [5, 6],
    ['12>10'],
  ],
  'a key of the entity as notified': [
    `select cast(stripped?, java.util.Map).get("id") as who from iotEvent(CO between 2 and 3)`,
    '${who}',
    [1, 2, 4],
    ['S1'],
  ],
  'like, regexp and in': [
    `select * from iotEvent(id like "S_" and CO regexp "a.*" and CO not in ("ab"))`,
    '${CO}',
    ['ba', 'ab', 'ac'],
    ['ac'],
  ],
  'a window of some length': [
    `select avg(CO) as mean from ${STREAM}.win:length(2) having avg(CO) > 2`,
    'mean ${mean}',
    [1, 2, 4, 0],
    ['mean 3'],
  ],
  'a window of some time': [
    `select count(*) as n, sum(CO) as sum from ${STREAM}#time(10 sec)`,
    '${n}:${sum}',
    [1, 2, WAIT, 4],
    ['1:1', '2:3', '1:4'],
  ],
  'a batch of some length': [
    `select min(CO) as low, max(CO) as high from ${STREAM}#length_batch(2)`,
    '${low}-${high}',
    [2, 1, 3, 4, 5],
    ['1-2', '3-4'],
  ],
  'a batch of some time': [
    `select count(distinct CO) as n from ${STREAM}.win:time_batch(10 seconds)`,
    'n=${n}',
    [1, 2, 1, WAIT],
    ['n=2'],
  ],
  'univariate statistics': [
    `select * from ${STREAM}.win:length(3).stat:uni(CO) where datapoints = 3`,
    '${total} ${average} ${stddev}',
    [1, 3, 5],
    ['9 3 2'],
  ],
  'output first': [
    `select * from ${STREAM} output first every 10 sec`,
    'v${CO}',
    [1, 2, WAIT, 3],
    ['v1', 'v3'],
  ],
  'output last': [
    `select * from ${STREAM} output last every 2 events`,
    'v${CO}',
    [1, 2, 3, 4, 5],
    ['v2', 'v4'],
  ],
};

for (const [title, [text, template, values, bodies]] of Object.entries(QUERIES)) {
  t.test(`updates set off a rule with ${title}`, async (t) => {
    const city = openTenant(t);
    await city.add({ text, action: post(template) });
    for (const CO of values) {
      await (CO === WAIT ? drained().then(() => passSeconds(11)) : city.write('S1', { CO }));
    }
    await city.hasSent(bodies);
  });
}

t.test('aggregates and intervals are kept apart for each entity', async (t) => {
  const city = openTenant(t);
  const text = `select id, sum(CO) as sum from ${STREAM}#length(9) group by id having count(*) > 1`;
  await city.add({ text, action: post('${id}=${sum}', { interval: '30e3' }) });
  for (const [CO, id] of ['A', 'B', 'A', 'A', 'B'].entries()) await city.write(id, { CO });
  await drained();
  await passSeconds(30);
  await city.write('A', { CO: 10 });
  await city.hasSent(['A=2', 'B=5', 'A=15']);
});

t.test('a rule reads points, times, metadata and nested values', async (t) => {
  const city = openTenant(t);
  const distance = 'Math.sqrt(Math.pow(at__x - 500e3, 2) + Math.pow(at__y, 2))';
  const text = `select Math.round(${distance} / 1000) as km from iotEvent(${distance} < 200e3)`;
  const template = '${km} ${at__lat} ${seen__hourUTC} ${CO__metadata__unit} ${box__sizes__1}';
  await city.add({ text, action: post(template) });
  await city.write('S1', {
    at: { type: 'geo:point', value: '5, 3' },
    seen: { type: 'DateTime', value: '2026-03-02T10:00:00+02:00' },
    CO: { type: 'Number', value: 1, metadata: { unit: { value: 'ppm' } } },
    box: { sizes: [4, 7] },
  });
  await city.write('S1', { at: { type: 'geo:point', value: '1, 3' } });
  await city.hasSent(['111 1 8 ppm 7']);
});
