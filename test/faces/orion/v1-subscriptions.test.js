import fc from 'fast-check';
import t from 'tap';
import { durationMs } from '#dist/server/faces/orion/v1/duration.js';
import { startFaces } from '../../helpers/fiware.js';
import { bad, element, float, list, newV1Tenant, NOT_FOUND, OK } from './v1.js';

const scampi = await startFaces(t, { SCAMPI_FACES: 'orion', SCAMPI_OUTBOUND_DENY: '127.0.0.2/32' });
const DAY_MS = 86_400_000;
const onChange = (...condValues) => ({ type: 'ONCHANGE', condValues });

async function subscriber(t) {
  const tenant = await newV1Tenant(t, scampi);
  const usual = { entities: [element('.*')], reference: `${tenant.receiver.url}/v1` };
  const subscribe = (keys, path = '/subscribeContext', headers = {}) =>
    tenant.v1.post(path, { ...usual, ...keys }, headers);
  const subscribed = async (...given) =>
    (await subscribe(...given)).subscribeResponse.subscriptionId;
  const daysLeft = async (id) =>
    (Date.parse((await tenant.read(id)).expires) - scampi.clock.now()) / DAY_MS;
  return { ...tenant, subscribe, subscribed, daysLeft };
}

t.test('a subscription sends the v1 body when a watched attribute changes', async (t) => {
  const { subscribe, update, sent, service } = await subscriber(t);
  await update('APPEND', [element('Room1', [float('a', 1), float('b', 1)])]);
  const answer = await subscribe({ attributes: ['b'], notifyConditions: [onChange('a')] });
  const { subscriptionId } = answer.subscribeResponse;
  t.match(subscriptionId, /^[\da-f]{24}$/);
  t.strictSame(answer, { subscribeResponse: { subscriptionId, duration: 'PT24H' } });

  await update('UPDATE', [element('Room1', [float('b', 2)]), element('Room1', [float('a', 1)])]);
  t.strictSame(await sent(), []);
  await update('UPDATE', [element('Room1', [float('a', 2)])]);
  const [call, ...more] = await sent();
  t.strictSame(more, []);
  const elements = list(element('Room1', [float('b', 2)]));
  t.strictSame(call.body, { subscriptionId, originator: 'localhost', ...elements });
  t.match(call, { url: '/v1', headers: { 'fiware-service': service } });
});

t.test('throttling drops, the duration ends, and an update renews', async (t) => {
  const { v1, subscribe, write, sent } = await subscriber(t);
  const { subscribeResponse } = await subscribe({ duration: 'PT1M', throttling: 'PT5S' });
  t.match(subscribeResponse, { duration: 'PT1M', throttling: 'PT5S' });
  const countAfter = async (seconds, a) => {
    await scampi.clock.advance({ seconds });
    await write({ a });
    return (await sent()).length;
  };
  t.strictSame([await countAfter(0, 1), await countAfter(4, 2), await countAfter(1, 3)], [1, 0, 1]);
  t.equal(await countAfter(55, 4), 0);
  const renewal = { subscriptionId: subscribeResponse.subscriptionId, duration: 'P1D' };
  t.strictSame(await v1.post('/updateContextSubscription', renewal), {
    subscribeResponse: renewal,
  });
  t.equal(await countAfter(0, 5), 1);
});

t.test('v1 and v2 share their subscriptions, and each keeps what the other set', async (t) => {
  const { v1, subscribed, read, daysLeft, create, subscription } = await subscriber(t);
  const notifyConditions = [onChange('a'), onChange('b', 'a')];
  const id = await subscribed({ duration: 'P1M', throttling: 'PT2M', notifyConditions });
  t.equal(await daysLeft(id), 30);
  const shown = await read(id);
  t.match(shown, { throttling: 120, notification: { attrsFormat: 'legacy' } });
  t.strictSame(shown.subject.entities, [{ idPattern: '.*', type: 'Room' }]);
  t.strictSame(shown.subject.condition.attrs, ['a', 'b']);
  await v1.put(`/contextSubscriptions/${id}`, { notifyConditions: [onChange('a'), onChange()] });
  t.strictSame((await read(id)).subject.condition.attrs, []);
  t.equal(await daysLeft(id), 30);

  const condition = { expression: { q: 'a>1' } };
  const ofV2 = await create('/subscriptions', subscription({ condition }));
  await v1.put(`/contextSubscriptions/${ofV2}`, { entities: [{ id: 'R' }], attributes: ['c'] });
  t.match(await read(ofV2), {
    subject: { entities: [{ id: 'R' }], condition },
    notification: { attrs: ['c'], attrsFormat: 'normalized' },
  });
});

t.test('each spelling of a route subscribes, updates or ends', async (t) => {
  const { v1, v2, subscribed, daysLeft } = await subscriber(t);
  const own = (id) => `/contextSubscriptions/${id}`;
  for (const [path, end] of [
    ['/subscribeContext', (subscriptionId) => v1.post('/unsubscribeContext', { subscriptionId })],
    ['/suscribeContext', (subscriptionId) => v1.post('/unsuscribeContext', { subscriptionId })],
    ['/contextSubscriptions', (id) => v1.delete(own(id))],
    ['/contextSubscriptions/', (id) => v1.post(own(id))],
  ]) {
    const subscriptionId = await subscribed({}, path);
    await v1.post(own(subscriptionId), { subscriptionId, duration: 'P1Y' });
    t.equal(await daysLeft(subscriptionId), 365);
    t.strictSame(await end(subscriptionId), { subscriptionId, statusCode: OK });
    t.strictSame(await end(subscriptionId), { subscriptionId, statusCode: NOT_FOUND });
  }
  t.strictSame((await v2.get('/subscriptions')).body, []);
});

t.test('a bad subscription is a subscribeError that names the cause', async (t) => {
  const { v1, subscribe, subscribed } = await subscriber(t);
  for (const [keys, cause] of [
    [{ entities: undefined }, 'entities is required'],
    [{ reference: undefined }, 'reference is required'],
    [{ reference: 'localhost' }, 'Invalid URL'],
    [{ reference: 'http://127.0.0.2/' }, 'refused'],
    [{ duration: '1 month' }, 'syntax error in duration'],
    [{ throttling: '5' }, 'syntax error in throttling'],
    [{ notifyConditions: [{ type: 'ONTIMEINTERVAL', condValues: ['PT5S'] }] }, 'ONTIMEINTERVAL'],
    [{ restriction: { attributeExpression: 'a' } }, 'restriction'],
    [{ entities: [{ id: '[', isPattern: 'true' }] }, 'Invalid regex'],
  ]) {
    t.match(await subscribe(keys), { subscribeError: { errorCode: bad(cause) } }, cause);
  }
  const subscriptionId = await subscribed();
  t.match(await v1.put(`/contextSubscriptions/${subscriptionId}`, { subscriptionId: 'other' }), {
    subscribeError: { errorCode: bad('differs') },
  });
  t.match(await v1.post(`/contextSubscriptions/${subscriptionId}`, '{'), {
    subscribeError: { errorCode: bad('not valid JSON') },
  });
  const stranger = await subscriber(t);
  t.strictSame(await stranger.v1.post('/updateContextSubscription', { subscriptionId }), {
    subscribeError: { subscriptionId, errorCode: NOT_FOUND },
  });
});

t.test('a subscription keeps to its service path, also after a restart', async (t) => {
  const { subscribed, write, sent } = await subscriber(t);
  const subscriptionId = await subscribed({}, undefined, { 'fiware-servicepath': '/parks/#' });
  await scampi.restart();
  await write({ a: 1 });
  await write({ a: 1 }, { 'fiware-servicepath': '/parks/north' });
  const calls = await sent();
  t.equal(calls.length, 1);
  t.match(calls[0], {
    body: { subscriptionId },
    headers: { 'fiware-servicepath': '/parks/north' },
  });
});

t.test('a duration is the sum of its parts, and anything else is refused', async (t) => {
  const amount = fc.option(fc.nat(99), { nil: undefined });
  const seconds = [365 * 86_400, 30 * 86_400, 7 * 86_400, 86_400, 3600, 60, 1];
  const check = (amounts, last) => {
    const all = [...amounts, last];
    const parts = all.map((one, at) => (one === undefined ? '' : one + 'YMWDHMS'[at]));
    const sum = all.reduce((total, one = 0, at) => total + one * seconds[at], 0);
    return durationMs(`P${parts.slice(0, 4).join('')}T${parts.slice(4).join('')}`) === 1000 * sum;
  };
  const property = fc.property(fc.tuple(...Array(6).fill(amount)), fc.nat(99), check);
  t.doesNotThrow(() => fc.assert(property, { seed: 7 }));
  t.strictSame(
    ['pt0,5s', ' PT1.5M ', 'P0D'].map((text) => durationMs(text)),
    [500, 90_000, 0],
  );
  for (const text of ['P', 'PT', 'P1DT', 'P1', 'P1H', 'PT1D', '-P1D', 'P1D1Y', 'P1001Y']) {
    t.throws(() => durationMs(text), { status: 400 }, text);
  }
});

t.test('a condition whose type is an object is a bad request', async (t) => {
  const { v1, receiver } = await newV1Tenant(t, scampi);
  const notifyConditions = [{ type: { toString: 1 } }];
  const body = { entities: [{ id: 'a' }], reference: receiver.url, notifyConditions };
  const { subscribeError } = await v1.post('/subscribeContext', body);
  t.match(subscribeError.errorCode, { code: '400', details: 'only ONCHANGE is supported' });
});
