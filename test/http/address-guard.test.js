import { join } from 'node:path';
import Database from 'better-sqlite3';
import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { asText, onBothQueues, SPOT, startSpot } from '../helpers/homard.js';
import { startReceiver } from '../helpers/receiver.js';

const DENY_LOOPBACK = { SCAMPI_OUTBOUND_DENY: '127.0.0.0/8, ::1' };

const SPELLINGS = [
  '127.0.0.1',
  '127.0.0.1.',
  '127.1',
  '2130706433',
  '0x7F000001',
  '0x7f.1',
  '0177.0.0.01',
  '%3127.0.0.1',
  '１２７。０。０。１',
  'app.example@127.0.0.1',
  '0.0.0.0',
  '0',
  '[::1]',
  '[0:0:0:0:0:0:0:0001]',
  '[::]',
  '[::ffff:127.0.0.1]',
  '[::FFFF:7f00:1]',
];

/** What a route needs beside its callback. */
const REST_OF_CALL = [
  [/^put .*\/attributes$/, { query: { pmin: 1 } }],
  [/^put .*\/composite$/, { body: { '/1/0/1': 60 } }],
  [/\/composite/, { query: { paths: '/1/0/1' } }],
  [/^put .*\{instanceId\}$/, { body: { id: 1, value: 60, type: 'INTEGER' } }],
  [/^put /, { body: { value: 60, type: 'INTEGER' } }],
  [/^post .*\{objectId\}$/, { body: { resources: [] } }],
];
const PARAMETERS = { ep: 'spot-1', objectId: 30_000 };

/** Each route with a `cburl` or a `durl`, as the server itself lists them, so later ones too. */
async function callbackRoutes(api) {
  const { paths } = (await api.get('/openapi.json')).body;
  return Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).flatMap(([method, { parameters = [], requestBody = {} }]) => {
      const inQuery = parameters.some(({ name }) => name === 'cburl');
      if (!inQuery && !JSON.stringify(requestBody).includes('"durl"')) return [];
      // It takes an observer's body, and calls nothing.
      if (path === '/api/packet-preview') return [];
      const name = `${method} ${path}`;
      const { query, body } = REST_OF_CALL.find(([names]) => names.test(name))?.[1] ?? {};
      const url = path.replace(/\{(\w+)\}/g, (_match, key) => PARAMETERS[key] ?? 0);
      const submit = (to, proto) =>
        inQuery
          ? api[method](`${url}?${new URLSearchParams({ ...query, cburl: to, proto })}`, body)
          : api[method](url, { durl: to, proto });
      return { name, submit };
    }),
  );
}

/** Why the first try of the one delivery failed, as the server has stored it. */
function storedFailure(t, { dataDir }) {
  const database = new Database(join(dataDir, 'scampi.db'), { readonly: true });
  t.teardown(() => database.close());
  const lastError = database.prepare('SELECT last_error FROM deliveries').pluck();
  return eventually(() => lastError.get(), 'a failed try');
}

t.test('a denied address is a 400 in any spelling, on each route that takes a URL', async (t) => {
  const { api, receiver, unasked } = await startSpot(t, {
    env: DENY_LOOPBACK,
    links: '</1/0>,</30000/0>',
    lwm2m: '1.2',
  });
  const { port } = new URL(receiver.url);
  const routes = await callbackRoutes(api);
  const names = routes.map(({ name }) => name);
  t.ok(names.includes('get /api/rest/{ep}/{objectId}'));
  t.ok(names.includes('post /api/rest/{ep}/{objectId}/co'));

  for (const { name, submit } of routes) {
    const answers = await Promise.all([
      ...SPELLINGS.map((host) => submit(`${host}:${port}/co`, 'http')),
      submit(`HTTPS://${receiver.host}/co`, ''),
    ]);
    const others = answers.filter(
      ({ status, body }) => status !== 400 || !/denied by SCAMPI_OUTBOUND_DENY/.test(body.message),
    );
    t.strictSame(others, [], name);
  }
  t.strictSame((await api.get(`${SPOT}/requests`)).body, []);
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);
  t.strictSame([await unasked(), receiver.calls], [[], []]);
});

onBothQueues(t, 'a name of a denied address is refused on connecting', async (t, env) => {
  const scampi = await startSpot(t, { env: { ...env, ...DENY_LOOPBACK } });
  const { api, spot, receiver } = scampi;
  const cburl = receiver.url.replace('127.0.0.1', 'localhost');
  t.equal((await api.get(`${SPOT}/1/0/5?cburl=${cburl}`)).status, 200);
  await spot.serve(asText('1'));
  t.match(await storedFailure(t, scampi), /address of localhost .* SCAMPI_OUTBOUND_DENY/);
  t.strictSame(receiver.calls, []);

  await scampi.restart({ SCAMPI_OUTBOUND_DENY: 'none' });
  t.equal((await receiver.next()).body.value, 1, 'it arrives once the address is allowed');
});

t.test('an observer from before the address was denied no longer reaches it', async (t) => {
  const scampi = await startSpot(t);
  const { api, spot, receiver, toReceiver } = scampi;
  await spot.deregister();
  t.equal((await api.post(`${SPOT}/3303/0/5700/co`, toReceiver)).status, 200);
  await scampi.restart(DENY_LOOPBACK);
  await scampi.registerAgain();
  await spot.serve(asText('21', { observe: 1 }));
  t.equal(await storedFailure(t, scampi), '127.0.0.1 is denied by SCAMPI_OUTBOUND_DENY');
  t.strictSame(receiver.calls, []);
});

for (const status of [301, 302, 303, 307, 308]) {
  t.test(`a redirect with ${status} is not followed`, async (t) => {
    const scampi = await startSpot(t, { env: { SCAMPI_OUTBOUND_DENY: '127.0.0.2' } });
    const { api, spot, receiver, callback } = scampi;
    const target = await startReceiver(t);
    receiver.respond = (_call, response) =>
      response.writeHead(status, { location: target.url }).end();
    await api.get(`${SPOT}/1/0/5?${callback}`);
    await spot.serve(asText('1'));
    t.equal(await storedFailure(t, scampi), `The receiver answered ${status}`);
    t.strictSame([receiver.calls.length, target.calls.length], [1, 0]);
  });
}
