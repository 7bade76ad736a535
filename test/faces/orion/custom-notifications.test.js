import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { addAccount } from '../../enforcer/callers.js';
import { basic } from '../../helpers/api.js';
import { eventually } from '../../helpers/basics.js';
import { startFaces } from '../../helpers/fiware.js';
import { answering, newTenant } from './subscribing.js';

const scampi = await startFaces(t, { SCAMPI_FACES: 'orion', SCAMPI_OUTBOUND_DENY: '127.0.0.9/32' });

async function subscribed(t, customOf) {
  const tenant = await newTenant(t, scampi);
  const id = await tenant.subscribe({ notification: { httpCustom: customOf(tenant.receiver) } });
  async function writeText(name, value) {
    const entities = [{ id: 'Room1', type: 'Room', [name]: { type: 'TextUnrestricted', value } }];
    await tenant.api.post('/op/update', { actionType: 'append', entities });
  }
  return { ...tenant, id, writeText };
}

t.test('macros are filled in the URL, the query, the headers and the payload', async (t) => {
  const { write, sent, service } = await subscribed(t, ({ url }) => ({
    url: url + '/${type}/${id}?own=1',
    method: 'PUT',
    qs: { path: '${servicePath}', '${type}': '${a}${nothing}' },
    headers: {
      'X-${type}': '${service}%3D',
      'Fiware-ServicePath': '',
      'fiware-correlator': 'mine',
      'Ngsiv2-AttrsFormat': 'mine',
    },
    payload: '%22${a}%22 is 100% ${b%20c}',
  }));
  await write({ a: 2.5, 'b%20c': '%22' }, { 'fiware-correlator': 'cause' });
  const [{ headers, ...call }] = await sent();
  t.strictSame(call, {
    method: 'PUT',
    url: '/Room/Room1?own=1&path=%2F&Room=2.5',
    body: '"2.5" is 100% %22',
  });
  t.has(headers, {
    'x-room': `${service}=`,
    'content-type': 'text/plain; charset=utf-8',
    'fiware-correlator': 'cause',
    'ngsiv2-attrsformat': 'custom',
  });
  t.notOk('fiware-servicepath' in headers, 'an empty header is left out');
});

t.test('the body is json with its types, none, or the usual one', async (t) => {
  const { subscribe, receiver, write, sent } = await newTenant(t, scampi);
  const bodies = {
    a: { json: { n: '${a}', s: ['is ${a}', '${x}'] } },
    b: { payload: null },
    c: {},
  };
  for (const [path, body] of Object.entries(bodies)) {
    await subscribe({ notification: { httpCustom: { url: `${receiver.url}/${path}`, ...body } } });
  }
  await write({ a: 1 });
  const [json, none, usual] = (await sent()).sort((a, b) => a.url.localeCompare(b.url));
  t.strictSame([json.body, none.body], [{ n: 1, s: ['is 1', null] }, undefined]);
  t.match(usual, { headers: { 'ngsiv2-attrsformat': 'normalized' }, body: { data: [{ a: {} }] } });
});

t.test('a value stays data', async (t) => {
  const { writeText, sent } = await subscribed(t, ({ url }) => ({
    url: url + '/${a}',
    qs: { q: '${a}' },
    headers: { 'X-Value': '${a}', 'Content-Type': 'application/json' },
    payload: '{"quoted": "${a}", "bare": ${a}}',
  }));
  const value = '../x?y&z="${id}"\r\nX-Other: 20 €';
  await writeText('a', value);
  const [{ url, headers, body }] = await sent();
  t.equal(url, `/${encodeURIComponent(value)}?q=${encodeURIComponent(value)}`);
  t.equal(Buffer.from(headers['x-value'], 'latin1').toString(), value.replace('\r\n', '  '));
  t.equal(headers['x-other'], undefined);
  t.strictSame(body, { quoted: value, bare: value });
});

t.test('a value that makes no call fails that notification, and holds up no other', async (t) => {
  const { id, write, read, sent } = await subscribed(t, ({ host }) => ({
    url: `http://\${host}:${host.split(':')[1]}/\${path}`,
    headers: { '${name}': '${value}' },
  }));
  const good = { host: '127.0.0.1', path: 'p', name: 'x-a', value: 'v' };
  const cases = [
    [{ path: '..' }, 'segment'],
    [{ host: '127.0.0.1/x' }, 'may hold only letters'],
    [{ host: '' }, 'host'],
    [{ host: '127.0.0.9' }, 'denied by SCAMPI_OUTBOUND_DENY'],
    [{ name: 'Host' }, 'cannot be set'],
    [{ name: 'a b' }, 'cannot be set'],
    [{ value: 'x'.repeat(9000) }, 'The headers have more than'],
    [{ path: 'x'.repeat(9000) }, 'The URL has more than'],
  ];
  for (const [values, lastFailureReason] of cases) {
    await write({ ...good, ...values });
    t.match(await read(id), { status: 'failed', notification: { lastFailureReason } });
  }
  await write(good);
  t.match(await sent(), { length: 1, 0: { url: '/p', headers: { 'x-a': 'v' } } });
  t.match(await read(id), { status: 'active', notification: { timesSent: 1 } });
});

t.test(
  'a credential header is sent, never shown or stored in clear, and kept by ***',
  async (t) => {
    const headers = { 'X-Auth-Token': 'sesame-header', 'X-Plain': 'plain' };
    const tenant = await subscribed(t, ({ url }) => ({ url, headers, payload: 'a is ${a}' }));
    const { id, api, read, write, receiver, waiting } = tenant;
    const { notification } = await read(id);
    t.strictSame(notification.httpCustom.headers, { 'X-Auth-Token': '***', 'X-Plain': 'plain' });
    const patch = (more) =>
      api.patch(`/subscriptions/${id}`, {
        notification: { httpCustom: { ...notification.httpCustom, ...more } },
      });
    t.match(await patch({ url: `${receiver.url}/elsewhere` }), {
      status: 400,
      body: { description: 'X-Auth-Token' },
    });
    t.equal((await patch({ method: 'PUT' })).status, 204);

    receiver.respond = answering(503);
    await write({ a: 1 });
    t.equal((await receiver.next()).headers['x-auth-token'], 'sesame-header');
    const { body } = await scampi.api.get(`/api/deliveries/${(await waiting())[0].id}`);
    t.has(body, { service: tenant.service, subscription: id, method: 'PUT', body: 'a is 1' });
    t.notMatch(JSON.stringify(body), /sesame|sealed/);
    const stored = readdirSync(scampi.dataDir, { withFileTypes: true })
      .filter((entry) => entry.isFile() && !entry.name.endsWith('lock'))
      .map(({ name }) => readFileSync(join(scampi.dataDir, name), 'latin1'))
      .join();
    t.strictSame([stored.includes('a is 1'), stored.includes('sesame')], [true, false]);
  },
);

t.test('credentials in a URL become Basic, and are not shown again', async (t) => {
  const { api, subscribe, read, write, sent, receiver } = await newTenant(t, scampi);
  const url = `http://sam:p%40ss@${receiver.host}/notify`;
  const id = await subscribe({ notification: { http: { url } } });
  const shown = await read(id);
  t.equal(shown.notification.http.url, `http://***@${receiver.host}/notify`);
  t.equal((await api.patch(`/subscriptions/${id}`, shown)).status, 204);
  await write({ a: 1 });
  t.equal((await sent())[0].headers.authorization, basic('sam', 'p@ss'));
});

t.test('a number in json that would be sent as null is refused', async (t) => {
  const { api, subscription, receiver } = await newTenant(t, scampi);
  const httpCustom = { url: receiver.url, json: { a: ['huge'] } };
  const text = JSON.stringify(subscription({ notification: { httpCustom } }));
  const { status, body } = await api.post('/subscriptions', text.replace('"huge"', '-1e999'));
  t.strictSame([status, body.description], [400, 'number out of range in httpCustom json']);
});

t.test("a tenant's deliveries are only for the accounts that reach the tenant", async (t) => {
  await scampi.api.delete('/api/deliveries?status=waiting');
  const tenants = [await newTenant(t, scampi), await newTenant(t, scampi)];
  const [mine, theirs] = tenants;
  const ids = [await mine.subscribe(), await mine.subscribe(), await theirs.subscribe()];
  for (const { receiver, write } of tenants) {
    receiver.respond = answering(400);
    await write({ a: 1 });
  }
  const { api } = scampi;
  await eventually(async () => (await api.get('/api/deliveries/counts')).body.dead === 3);
  const [[own], [other]] = [await mine.waiting(), await theirs.waiting()];
  const reach = { endpoints: ['*'], services: [mine.service] };
  const operator = await addAccount(scampi, 'operator', 'operator', reach);
  const viewer = await addAccount(scampi, 'viewer', 'viewer', { services: [mine.service] });
  const call = (verb, path, as = operator) => api[verb](`/api/deliveries${path}`, undefined, as);

  for (const as of [operator, viewer]) {
    const services = (await call('get', '', as)).body.map(({ service }) => service);
    t.strictSame(services, [mine.service, mine.service]);
    const { deliveries } = (await api.get('/api/fleet', undefined, as)).body;
    t.strictSame(deliveries, { waiting: 0, dead: 2 });
  }
  t.strictSame((await call('get', '/counts')).body, { waiting: 0, dead: 2 });
  const refused = [
    ['get', `/${other.id}`],
    ['delete', `/${other.id}`],
    ['post', `/${other.id}/retry`],
    ['get', `?service=${theirs.service}`],
    ['delete', `?status=dead&service=${theirs.service}`],
    ['post', '/retry', viewer],
    ['delete', `/${own.id}`, viewer],
  ];
  for (const request of refused) t.equal((await call(...request)).status, 403, request[1]);
  t.equal((await call('get', `/${own.id}`, viewer)).body.body, undefined);
  t.match((await call('get', `/${own.id}`)).body, { path: '/notify', body: { data: [{}] } });

  const removed = async (id) => (await call('delete', `?status=dead&subscription=${id}`)).body;
  t.strictSame([await removed(ids[2]), await removed(ids[1])], [{ removed: 0 }, { removed: 1 }]);
  mine.receiver.respond = answering(200);
  t.strictSame((await call('post', '/retry')).body, { retried: 1 });
  await mine.sent();
  t.match(await theirs.waiting(), { length: 1, 0: { status: 'dead' } });
});
