import t from 'tap';
import { delivery, range } from '../db/changes.js';
import { addAccount } from '../enforcer/callers.js';
import { eventually, tempFolder } from '../helpers/basics.js';
import { START } from '../helpers/clock.js';
import { startReceiver } from '../helpers/receiver.js';
import { startScampi } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';

t.setTimeout(120_000);

const PATH = '/api/deliveries';
const idsOf = ({ body }) => body.map(({ id }) => id);
const answering = (status) => (_call, response) => response.writeHead(status).end();

/** A server whose outbox has a delivery for each endpoint, with ids from 1; the first are dead. */
async function startWith(t, endpoints, { dead, status = 503 }) {
  const receiver = await startReceiver(t);
  receiver.respond = answering(status);
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  const destination = { key: 'x', method: 'POST', url: `${receiver.url}/hook/path-key?query-key` };
  await store.commit(
    endpoints.map((endpoint, index) => {
      const change = delivery('x', `{"n":${index + 1}}`, index < dead ? 0 : START);
      Object.assign(change.delivery, { endpoint, destination });
      return change;
    }),
  );
  await store.outbox.markDead('x', 1, 'A day has passed');
  await store.close();
  const scampi = await startScampi(t, { SCAMPI_DATA_DIR: dataDir });
  const { api } = scampi;
  const paused = (id, attempts = 1) =>
    eventually(async () => {
      const { body } = await api.get(`${PATH}/${id}`);
      return body.nextTry && body.attempts >= attempts && body;
    });
  if (dead < endpoints.length) await paused(dead + 1);
  const counts = async () => (await api.get(`${PATH}/counts`)).body;
  const arrived = () => receiver.calls.map(({ body }) => body.n);
  return { ...scampi, receiver, paused, counts, arrived };
}

t.test('a refused value is listed as dead, and arrives when it is sent again', async (t) => {
  const scampi = await startScampi(t, { SCAMPI_AUTO_OBSERVE: '' });
  const { api } = scampi;
  const receiver = await startReceiver(t);
  receiver.respond = answering(400);
  const device = await scampi.registered('spot-1', { lwm2m: '1.1', links: '</3303/0>' });
  const observer = { durl: `${receiver.url}/co?key=k`, authUsr: 'sam', authPass: 'a secret' };
  await api.post('/api/rest/spot-1/3303/0/5700/co', observer);
  const payload = '[{"n":"/3303/0/5700","v":21.5}]';
  await device.exchange({ code: '0.02', uriPath: ['dp'], contentFormat: 110, payload });

  const first = await receiver.next();
  const listed = await eventually(async () => (await api.get(`${PATH}?status=DEAD`)).body[0]);
  t.strictSame(listed, {
    id: 1,
    webhookId: first.headers['webhook-id'],
    status: 'dead',
    endpoint: 'spot-1',
    method: 'POST',
    origin: receiver.url,
    created: '2026-03-02T09:15:00.000Z',
    queued: '2026-03-02T09:15:00.000Z',
    attempts: 1,
    lastError: 'The receiver answered 400',
    nextTry: null,
  });
  t.strictSame((await api.get(`${PATH}/1`)).body, { ...listed, path: '/co', body: first.body });

  receiver.respond = answering(200);
  t.has(await api.post(`${PATH}/1/retry`), { status: 202, body: { retried: 1 } });
  t.strictSame(await receiver.next(), first);
  await eventually(async () => (await api.get(`${PATH}/1`)).status === 404);
  t.equal((await api.post(`${PATH}/1/retry`)).status, 404);
});

t.test('a waiting one is tried now, after those ahead of it', async (t) => {
  const { api, receiver, paused, counts, arrived } = await startWith(t, ['a', 'b'], { dead: 0 });
  const { nextTry, lastError } = await paused(1);
  t.equal(lastError, 'The receiver answered 503');
  t.ok(Date.parse(nextTry) > START && Date.parse(nextTry) <= START + 1000);

  receiver.respond = answering(200);
  await api.post(`${PATH}/2/retry`);
  await eventually(async () => (await counts()).waiting === 0);
  t.strictSame(arrived(), [1, 1, 2]);
});

t.test('a retry during a try that fails brings another try', async (t) => {
  const { api, receiver, paused } = await startWith(t, ['a'], { dead: 0 });
  let held;
  receiver.respond = (_call, response) => (held = response);
  await api.post(`${PATH}/1/retry`);
  await eventually(() => held);
  await api.post(`${PATH}/1/retry`);
  receiver.respond = answering(503);
  held.writeHead(503).end();
  t.equal((await paused(1, 3)).attempts, 3);
});

t.test('an old one that is sent again has its full time anew', async (t) => {
  const { api, paused } = await startWith(t, ['a'], { dead: 1, status: 401 });
  await api.post(`${PATH}/1/retry`);
  t.has(await paused(1), {
    status: 'waiting',
    created: '1970-01-01T00:00:00.000Z',
    queued: '2026-03-02T09:15:00.000Z',
  });
});

t.test('pages through thousands by any filter, in both orders', async (t) => {
  const endpoints = range(3000).map((index) => (index % 1024 === 1022 ? 'rare "é"' : 'common'));
  const { api, counts } = await startWith(t, endpoints, { dead: 2048 });
  t.strictSame(await counts(), { waiting: 952, dead: 2048 });
  t.strictSame(idsOf(await api.get(PATH)), range(101).slice(1));

  for (const status of [undefined, 'dead', 'waiting']) {
    for (const endpoint of [undefined, 'common', 'rare "é"', 'none']) {
      const expected = range(3001)
        .slice(1)
        .filter((id) => !status || id <= 2048 === (status === 'dead'))
        .filter((id) => !endpoint || endpoints[id - 1] === endpoint);
      for (const order of ['asc', 'desc']) {
        const ids = [];
        for (let pages = 0; ids.length === 700 * pages; pages++) {
          const query = Object.entries({ status, endpoint, order, limit: 700, after: ids.at(-1) });
          const search = new URLSearchParams(query.filter(([, value]) => value !== undefined));
          ids.push(...idsOf(await api.get(`${PATH}?${search}`)));
        }
        const inOrder = order === 'asc' ? expected : expected.toReversed();
        t.equal(ids.join(), inOrder.join(), `${status} ${endpoint} ${order}`);
      }
    }
  }
});

t.test('sends all the dead again in order, and spares a receiver that still fails', async (t) => {
  const endpoints = range(2500).map((index) => (index % 10 === 0 ? 'a' : 'b'));
  const { api, receiver, paused, counts, arrived } = await startWith(t, endpoints, { dead: 2500 });
  t.strictSame((await api.post(`${PATH}/retry?endpoint=a`)).body, { retried: 250 });
  await paused(1);
  t.strictSame(await counts(), { waiting: 250, dead: 2250 });
  t.strictSame(arrived(), [1]);

  receiver.calls.length = 0;
  receiver.respond = answering(200);
  await api.post(`${PATH}/retry?status=waiting`);
  await eventually(async () => (await counts()).waiting === 0);
  t.strictSame(
    arrived(),
    range(250).map((index) => 10 * index + 1),
  );
  t.strictSame((await api.delete(`${PATH}?status=dead`)).body, { removed: 2250 });
});

t.test('removes one or all that match, and nothing on an unclear call', async (t) => {
  const { api } = await startWith(t, ['a', 'b', 'a', 'b', 'a'], { dead: 3 });
  for (const [answer, message] of [
    [await api.delete(PATH), /"status" is required/],
    [await api.delete(`${PATH}?status=dead&ep=a`), /"ep" is no parameter/],
    [await api.delete(`${PATH}?status=dead&endpoint=`), /"endpoint" is not allowed to be empty/],
    [await api.delete(`${PATH}?status=dead`, { endpoint: 'a' }), /filters go in the query/],
    [await api.get(`${PATH}?limit=1001`), /"limit" must be less/],
    [await api.get(`${PATH}/first`), /"id" must be a number/],
  ]) {
    t.match(answer, { status: 400, body: { message } });
  }
  t.strictSame((await api.delete(`${PATH}?status=dead&endpoint=a`)).body, { removed: 2 });
  t.strictSame((await api.delete(`${PATH}/4`)).body, { removed: 1 });
  t.strictSame(idsOf(await api.get(PATH)), [2, 5]);
});

t.test('each caller sees and changes only what its devices allow', async (t) => {
  const endpoints = ['mine-1', ...range(1500).map(() => 'hidden'), 'mine-2'];
  const scampi = await startWith(t, endpoints, { dead: 1502 });
  const { api, counts } = scampi;
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['mine-*'] });
  // The glob ? matches the name *, and still gives no other device.
  const operator = await addAccount(scampi, 'otto', 'operator', { endpoints: ['mine-*', '?'] });
  const call = (headers, line) => {
    const [verb, path = ''] = line.split(' ');
    return api[verb](PATH + path, undefined, headers);
  };

  t.strictSame(idsOf(await call(viewer, 'get ?limit=2')), [1, 1502]);
  t.notMatch(JSON.stringify((await call(viewer, 'get /1')).body), /key|"body"/);
  t.has((await call(operator, 'get /1')).body, { path: '/hook/path-key', body: { n: 1 } });
  t.notMatch(JSON.stringify((await api.get(`${PATH}/1`)).body), 'query-key');

  const hidden = ['get /2', 'get ?endpoint=hidden', 'get /counts', 'post /2/retry', 'delete /2'];
  const changing = ['post /1/retry', 'delete /1', 'post /retry', 'delete ?status=dead'];
  for (const line of [...hidden, ...changing, 'get /9999']) {
    t.equal((await call(viewer, line)).status, 403, line);
  }
  for (const line of [...hidden, 'post /retry?endpoint=hidden']) {
    t.equal((await call(operator, line)).status, 403, line);
  }
  t.strictSame(await counts(), { waiting: 0, dead: 1502 });

  t.strictSame((await call(operator, 'post /retry')).body, { retried: 2 });
  t.strictSame((await call(operator, 'delete ?status=dead')).body, { removed: 0 });
  t.strictSame(await counts(), { waiting: 2, dead: 1500 });
});
