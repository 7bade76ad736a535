import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { startReceiver } from '../../helpers/receiver.js';
import { must, refused, spot, startCygnus } from './face-setup.js';

const { scampi, api, orion } = await startCygnus(t);
const PATH = '/v1/subscriptions';
const TOKEN = 'the-token-of-a-broker';
const one = (id) => `${PATH}?subscription_id=${id}`;
const listed = async (headers) => (await must(api.get(PATH, undefined, headers))).result;

const v2 = (url) => ({
  subject: { entities: [{ idPattern: '.*' }] },
  notification: { http: { url } },
});
const v1 = (reference) => ({
  entities: [{ type: 'SmartSpot', isPattern: 'true', id: '.*' }],
  reference,
  duration: 'P1M',
  notifyConditions: [{ type: 'ONCHANGE', condValues: ['temperature'] }],
});

/** A broker that gives what `answer` is set to. */
async function startBroker(t) {
  const broker = await startReceiver(t);
  const [host, port] = broker.host.split(':');
  broker.endpoint = { host, port, ssl: 'false', xauthtoken: TOKEN };
  broker.answer = (status, body, headers) => {
    broker.respond = (_call, response) =>
      response.writeHead(status, headers).end(JSON.stringify(body));
  };
  broker.subscribe = (version, endpoint) =>
    api.post(`${PATH}?ngsi_version=${version}`, {
      subscription: (version === 1 ? v1 : v2)(broker.url),
      endpoint: { ...broker.endpoint, ...endpoint },
    });
  return broker;
}

t.test(
  'subscribes at the embedded broker in both versions, in the tenant of the request',
  async (t) => {
    const receiver = await startReceiver(t);
    const first = await must(
      api.post(`${PATH}?id=ngsi_version=1`, { subscription: v1(`${receiver.url}/v1`) }),
    );
    const second = await must(
      api.post(`${PATH}&ngsi_version=2`, { subscription: v2(`${receiver.url}/v2`) }),
    );
    const ids = [first.result.subscribeResponse.subscriptionId, second.result.SubscriptionID];
    await orion.post('/v2/entities', spot());
    const calls = [await receiver.next(), await receiver.next()];
    t.strictSame(calls.map(({ url }) => url).sort(), ['/v1', '/v2']);

    await orion.post('/v2/subscriptions', v2(receiver.url));
    await scampi.restart();
    t.strictSame(
      (await listed()).map(({ id }) => id),
      ids,
      'only those made here',
    );
    t.match((await must(api.get(`${one(ids[1])}&ngsi_version=2`))).result, {
      id: ids[1],
      status: 'active',
    });
    const town = { 'fiware-service': 'town' };
    t.strictSame(await listed(town), []);
    await refused(t, api.delete(one(ids[0]), undefined, town), 'NOT_FOUND', ids[0]);

    for (const id of ids) {
      t.strictSame(await must(api.delete(one(id))), {
        success: 'true',
        result: 'Subscription deleted',
      });
      t.equal((await orion.get(`/v2/subscriptions/${id}`)).status, 404);
      await refused(t, api.get(one(id)), 'NOT_FOUND', id);
    }
  },
);

t.test('calls an outside broker with the tenancy and the token, and shows no secret', async (t) => {
  const broker = await startBroker(t);
  broker.answer(201, undefined, { location: '/v2/subscriptions/abc1' });
  t.strictSame((await must(broker.subscribe(2))).result, { SubscriptionID: 'abc1' });
  const headers = {
    'fiware-service': 'city',
    'fiware-servicepath': '/parks',
    'x-auth-token': TOKEN,
  };
  const made = await broker.next();
  t.match(made, { method: 'POST', url: '/v2/subscriptions', headers, body: v2(broker.url) });
  t.notOk(made.headers.authorization, "the caller's own credentials stay here");

  await scampi.restart();
  const files = readdirSync(scampi.dataDir, { withFileTypes: true }).filter((entry) =>
    entry.isFile(),
  );
  const onDisk = files.map(({ name }) => readFileSync(join(scampi.dataDir, name), 'latin1')).join();
  t.strictSame([onDisk.includes('abc1'), onDisk.includes(TOKEN)], [true, false]);

  const custom = (user, Authorization) => ({
    id: 'abc1',
    notification: {
      httpCustom: {
        url: `http://${user}@${broker.host}`,
        headers: { Authorization, Colour: 'red' },
      },
    },
  });
  broker.answer(200, custom('name:secret', 'Bearer secret'));
  t.strictSame(await listed(), [custom('***', '***')]);
  t.match(await broker.next(), { method: 'GET', url: '/v2/subscriptions/abc1', headers });

  broker.answer(500, { error: 'Broken' });
  t.match(await listed(), [{ id: 'abc1', error: /answered 500.*Broken/ }]);
  await refused(t, api.delete(one('abc1')), 'INVALID_VALUE', 'answered 500');
  broker.answer(404, {});
  await refused(t, api.get(one('abc1')), 'NOT_FOUND', 'Its broker has no');
  await must(api.delete(one('abc1')));
  t.match(broker.calls.at(-1), { method: 'DELETE', url: '/v2/subscriptions/abc1', headers });
  t.strictSame(await listed(), []);
});

t.test('speaks NGSI v1 to an outside broker', async (t) => {
  const broker = await startBroker(t);
  const answer = { subscribeResponse: { subscriptionId: 'abc2', duration: 'P1M' } };
  broker.answer(200, answer);
  t.strictSame(await must(broker.subscribe(1)), { success: 'true', result: answer });
  t.match(await broker.next(), { url: '/v1/subscribeContext', body: v1(broker.url) });
  broker.answer(200, { statusCode: { code: '200' } });
  await must(api.delete(one('abc2')));
  t.match(await broker.next(), { url: '/v1/unsubscribeContext', body: { subscriptionId: 'abc2' } });
});

t.test('remembers nothing that was refused, and names the cause', async (t) => {
  const broker = await startBroker(t);
  const invalid = (call, cause) => refused(t, call, 'INVALID_VALUE', cause);
  await invalid(api.post(PATH, { subscription: {} }), 'ngsi_version');
  await invalid(broker.subscribe(3), 'ngsi_version');
  await invalid(api.post(`${PATH}?ngsi_version=2`, {}), 'subscription');
  await invalid(api.post(`${PATH}?ngsi_version=2`, { subscription: {} }), 'answered 400');
  await invalid(api.delete(PATH), 'subscription_id');
  await invalid(broker.subscribe(2, { host: '127.0.0.1/path' }), 'endpoint.host');
  await invalid(broker.subscribe(2, { port: 'x' }), 'endpoint.port');
  await invalid(broker.subscribe(2, { xauthtoken: 'a\r\nb: c' }), 'xauthtoken');
  await invalid(broker.subscribe(2, { ssl: 'true' }), /https:.*cannot be reached/);
  t.strictSame(broker.calls, []);
  broker.answer(200, { subscribeError: { errorCode: { details: 'no duration' } } });
  await invalid(broker.subscribe(1), 'no duration');
  broker.answer(201, undefined, { location: '/v2/subscriptions/..' });
  await invalid(broker.subscribe(2), 'answered 201');

  await scampi.restart({ SCAMPI_FACES: 'cygnus', SCAMPI_OUTBOUND_DENY: '127.0.0.1' });
  await invalid(broker.subscribe(2), 'SCAMPI_OUTBOUND_DENY');
  await invalid(
    api.post(`${PATH}?ngsi_version=2`, { subscription: v2(broker.url) }),
    'the face orion',
  );
  t.equal(broker.calls.length, 2);
  t.strictSame(await listed(), []);
});
