import t from 'tap';
import { entity, passMinutes, startPerseo, tenant } from './helpers.js';

const scampi = await startPerseo(t);
const pass = (minutes) => passMinutes(scampi, minutes);
const iso = (minutes) => new Date(scampi.clock.now() + 60_000 * minutes).toISOString();
const watching = (more) => ({
  ...{ attribute: 'CO', reportInterval: 90, checkInterval: 1, idRegexp: '^Spot' },
  ...more,
});

t.test('fires once for each silence, with the entity and its times', async (t) => {
  const { add, post, write, sent } = await tenant(t, scampi);
  const template = '${id} ${CO} ${reportInterval} ${lastTime} ${internalCurrentTime}';
  await add({ nosignal: watching(), action: post(template) });
  await write(entity({ CO: 1 }));
  await pass(1);
  await write(entity({ NO: 1 }));
  t.same(await sent(), []);
  await pass(1);
  t.same(await sent(), [`Spot1 1 90 ${iso(-2)} ${iso(0)}`]);
  await pass(5);
  t.same(await sent(), []);
  await write(entity({ CO: 2 }));
  await pass(2);
  t.same(await sent(), [`Spot1 2 90 ${iso(-2)} ${iso(0)}`]);
});

t.test('hears a write of the same value, and a notice, as a sign of life', async (t) => {
  const { add, write, notify, sent } = await tenant(t, scampi);
  await add({ nosignal: watching() });
  for (const tell of [write, write, write, notify, notify, write]) {
    await tell(entity({ CO: 1 }));
    await pass(1);
  }
  t.same(await sent(), []);
  await pass(1);
  t.same(await sent(), ['Spot1'], 'and tells of an entity that both know once');
});

t.test('watches what notices have told of, also before the rule was made', async (t) => {
  const { add, notify, sent } = await tenant(t, scampi);
  await notify(entity({ CO: 1 }));
  await pass(1);
  await notify(entity({ NO: 1 }));
  await add({ nosignal: watching() });
  await pass(1);
  t.same(await sent(), ['Spot1']);
});

t.test('picks entities by id, pattern, type, attribute and place', async (t) => {
  const { add, post, write, sent, service, orion } = await tenant(t, scampi);
  const exact = {
    id: 'Spot1',
    idRegexp: null,
    type: null,
    checkInterval: '2',
    reportInterval: '5',
  };
  await add({ name: 'id', text: '', nosignal: watching(exact), action: post('id ${id} ${type}') });
  await add({ name: 'type', nosignal: watching({ type: 'Spot' }), action: post('type ${id}') });
  const co = (id, type) => entity({ CO: 1 }, id, type);
  await write(co('Spot1'), co('Spot1', 'Lamp'), co('Spot12'), co('Far'), co('SpotGone'));
  await write(entity({ NO: 1 }, 'Spot3'));
  await orion.delete('/v2/entities/SpotGone');
  for (const place of [{ service, path: '/below' }, {}]) {
    const other = await tenant(t, scampi, place);
    for (const tell of [other.write, other.notify]) await tell(co('Spot4'));
  }
  await pass(2);
  t.same((await sent()).sort(), ['id Spot1 Lamp', 'id Spot1 Spot', 'type Spot1', 'type Spot12']);
});

t.test('repeats the actions that have an interval, until maxTimeDetection', async (t) => {
  const { add, post, write, sent } = await tenant(t, scampi);
  const action = [post('once'), post('again', { interval: 120_000 })];
  await add({ nosignal: watching({ maxTimeDetection: 330 }), action });
  await write(entity({ CO: 1 }));
  const byMinute = [];
  while (byMinute.length < 7) byMinute.push(await pass(1).then(sent));
  t.same(byMinute, [[], ['once', 'again'], [], ['again'], [], [], []]);
});

t.test("takes an entity's own limits in place of the rule's", async (t) => {
  const { add, post, write, sent } = await tenant(t, scampi);
  const nosignal = watching({ reportIntervalAttr: 'every', maxTimeDetectionAttr: 'most' });
  await add({ nosignal, action: post('${id} ${reportInterval}') });
  const own = [{ every: '30' }, { every: 'often' }, { every: 150 }, { most: 100 }];
  await write(...own.map((values, at) => entity({ CO: 1, ...values }, `Spot${at}`)));
  await pass(4);
  t.same(await sent(), ['Spot0 30', 'Spot1 90', 'Spot2 150']);
});

t.test('checks no more once the rule is removed', async (t) => {
  const { add, write, sent, perseo } = await tenant(t, scampi);
  await add({ nosignal: watching() });
  await write(entity({ CO: 1 }));
  await perseo.delete('/rules/rule');
  await pass(3);
  t.same(await sent(), []);
});

t.test('refuses a nosignal that cannot work, and warns of one that cannot fire', async (t) => {
  const { perseo, post, add } = await tenant(t, scampi);
  const cases = [
    [{ attribute: null }, /attribute is missing/],
    [{ checkInterval: 0.4 }, /checkInterval .* at least 0.5/],
    [{ reportInterval: 'soon' }, /reportInterval must be a number/],
    [{ reportInterval: '' }, /reportInterval must be a number/],
    [{ id: 'A' }, /either id or idRegexp/],
    [{ idRegexp: null }, /either id or idRegexp/],
    [{ idRegexp: '(' }, /Invalid regex for nosignal.idRegexp/],
    [{ type: 7 }, /type must be a string/],
    [{ typo: 7 }, /no field "typo"/],
  ];
  for (const [change, error] of cases) {
    const rule = { name: 'a', nosignal: watching(change), action: post() };
    t.match(await perseo.post('/rules', rule), { status: 400, body: { error, data: null } });
  }
  const { warning } = await add({ nosignal: watching({ reportInterval: 40 * 86_400 }) });
  t.match(warning, /never fires.*maxTimeDetection, which is 2592000/);
});

t.test('forgets the entity longest unheard of once notices have told of too much', async (t) => {
  const { add, notify, sent } = await tenant(t, scampi);
  const large = { CO: 1, text: 'a'.repeat(990_000) };
  await notify(entity({ CO: 1 }, 'SpotOld'), entity({ CO: 1 }, 'SpotHeard'));
  for (let at = 0; at < 33; at++) {
    await notify(entity(large, `Large${at}`), entity({ CO: 1 }, 'SpotHeard'));
  }
  await add({ nosignal: watching() });
  await pass(2);
  t.same(await sent(), ['SpotHeard']);
});
