import t from 'tap';
import { entity, on, startPerseo, tenant } from './helpers.js';

const scampi = await startPerseo(t);

t.test('tells what a rule would send, and stores and sends nothing', async (t) => {
  const { perseo, post, sent, receiver, orion } = await tenant(t, scampi);
  const update = { type: 'update', parameters: { name: 'alarm', value: '${twice}' } };
  const text = 'select CO * 2 as twice from iotEvent(CO > 1)';
  const rule = { name: 'a', text, action: [post('${id}: ${twice}'), update] };
  const { body } = await perseo.post('/try', {
    rule,
    events: [entity({ CO: 1 }), entity({ CO: 2 })],
  });
  t.match([body.error, body.data.fires, body.data.firings.length], [null, true, 1]);
  t.has(body.data.firings[0], {
    event: 1,
    values: { twice: 4 },
    actions: [
      { type: 'post', method: 'POST', url: `${receiver.url}/`, body: 'Spot1: 4' },
      { type: 'update', entity: { id: 'Spot1' }, attributes: { alarm: { value: 4 } } },
    ],
  });
  const quiet = await perseo.post('/try', { rule, event: { CO: 0 } });
  t.strictSame(quiet.body, { error: null, data: { fires: false, firings: [] } });
  t.same(await sent(), []);
  t.same(
    [(await perseo.get('/rules')).body.count, (await orion.get('/v2/entities')).body],
    [0, []],
  );
});

t.test('leaves the saved rules, their windows and their silences alone', async (t) => {
  const { perseo, add, post, notify, sent, read } = await tenant(t, scampi);
  const nosignal = { attribute: 'CO', id: 'Spot1', reportInterval: 1, checkInterval: 1 };
  await add({ name: 'silence', nosignal });
  const text = 'select sum(CO) as total from iotEvent#length(5)';
  const rule = await add({ text, action: post('sum ${total}', { interval: 1000 }) });
  await perseo.post('/try', { rule, event: entity({ CO: 100 }) });
  t.same(await read(), rule);
  await scampi.clock.advance({ minutes: 2 });
  await notify(entity({ CO: 1 }));
  t.same(await sent(), ['sum 1']);
});

t.test('lets time pass until a batch has ended', async (t) => {
  const { perseo, post } = await tenant(t, scampi);
  const text = 'select id, avg(CO) as mean from iotEvent#time_batch(1 hour) group by id';
  const events = [
    { id: 'A', CO: 1 },
    { id: 'B', CO: 5 },
    { id: 'A', CO: 2 },
  ];
  const { body } = await perseo.post('/try', { rule: { name: 'a', text, action: post() }, events });
  t.same(
    body.data.firings.map(({ values }) => values),
    [
      { id: 'A', mean: 1.5 },
      { id: 'B', mean: 5 },
    ],
  );
});

t.test('tries a no-signal rule on entities that have fallen silent', async (t) => {
  const { perseo, post } = await tenant(t, scampi);
  const nosignal = { attribute: 'CO', id: 'Spot1', reportInterval: 60, checkInterval: 1 };
  const rule = { name: 'a', nosignal, action: post('${id} for ${reportInterval}') };
  const events = [entity({ NO: 1 }), entity({ CO: 1 }, 'Other'), entity({ CO: 1 })];
  const { firings } = (await perseo.post('/try', { rule, events })).body.data;
  t.same(
    firings.map(({ event, actions }) => [event, actions[0].body]),
    [[2, 'Spot1 for 60']],
  );
  t.match((await perseo.post('/try', { rule, event: { CO: 1 } })).body.error, /NGSI entity/);
});

t.test('shows why an action would fail, and what is not set up', async (t) => {
  const { perseo } = await tenant(t, scampi);
  const action = [
    { type: 'update', parameters: { name: 'a', value: 1 } },
    { type: 'sms', template: 'High', parameters: { to: '1' } },
  ];
  const { body } = await perseo.post('/try', {
    rule: { name: 'a', text: on(), action },
    event: { CO: 1 },
  });
  t.match(body.data, { warning: /SCAMPI_SMS_URL/, firings: [{ actions: [{ error: /no id/ }] }] });
});

t.test('refuses a bad rule, bad events and too much', async (t) => {
  const { perseo, post } = await tenant(t, scampi);
  const rule = { name: 'a', text: on(), action: post() };
  const aliases = Array.from({ length: 10 }, (_, at) => `a as a${at}`).join();
  const large = { a: 'a'.repeat(500_000) };
  const copying = (more) => ({ ...rule, text: `select ${aliases} from iotEvent ${more}` });
  const cases = [
    [{ rule: { ...rule, text: 'select' }, event: {} }, /column 7/],
    [{ event: {} }, /"rule" is required/],
    [{ rule }, /event/],
    [{ rule, event: entity({}, 'a b') }, /entity id/],
    [{ rule, events: Array(101).fill({}) }, /100/],
    [{ rule: copying(''), event: large }, /answer is too long/],
    [{ rule: copying('output last every 1 min'), event: large }, /may hold/],
  ];
  for (const [body, error] of cases) {
    t.match(await perseo.post('/try', body), { status: 400, body: { error, data: null } });
  }
});
