import t from 'tap';
import { builtInDecision } from '#dist/server/enforcer/decision.js';
import { CHANGED, SPOT, startSleeper } from '../helpers/homard.js';
import { startScampi } from '../helpers/scampi.js';
import { addAccount, statusFor } from './callers.js';

t.test('decides by role and patterns', async (t) => {
  const reach = { name: 'sam', endpoints: ['HOP*', 'lamp-?', 'a.b'], services: ['Smart*'] };
  const allowed = (role, entityType, entityId, field = 'data', more = {}) =>
    ['read', 'write']
      .filter((method) =>
        builtInDecision({ ...reach, role, ...more }, { entityType, entityId, field, method }),
      )
      .join();
  const BOTH = 'read,write';
  for (const [action, viewer, operator] of [
    [['device', 'HOP1'], 'read', BOTH],
    [['device', 'lamp-7'], 'read', BOTH],
    [['device', 'a.b'], 'read', BOTH],
    [['device', 'hop1'], '', ''],
    [['device', 'xHOP1'], '', ''],
    [['device', 'lamp-77'], '', ''],
    [['device', 'axb'], '', ''],
    [['device', 'HOP1', 'data', { endpoints: undefined }], '', ''],
    [['service', 'SMARTcity'], 'read', BOTH],
    [['service', 'HOP1'], '', ''],
    [['user', 'sam', 'account'], 'read', 'read'],
    [['user', 'sam', 'password'], BOTH, BOTH],
    [['user', 'sam', 'tokens'], BOTH, BOTH],
    [['user', 'Sam', 'tokens'], '', ''],
    [['gateway', 'self', 'actions.list'], 'read', 'read'],
    [['gateway', 'self', 'actions.docs'], 'read', 'read'],
    [['gateway', 'other', 'actions.list'], '', ''],
    [['gateway', 'self', 'actions.reboot'], '', ''],
    [['gateway', 'self', 'actions.metrics'], '', ''],
    [['gateway', 'self', 'actions.metrics', { endpoints: ['*'] }], 'read', 'read'],
    [['object', 'HOP1'], '', ''],
  ]) {
    const answers = ['viewer', 'operator', 'admin'].map((role) => allowed(role, ...action));
    t.strictSame(answers, [viewer, operator, BOTH], JSON.stringify(action));
  }
});

t.test('filters a list before it pages, counts or searches', async (t) => {
  const scampi = await startScampi(t);
  for (const ep of ['a-1', 'b-1', 'b/2', 'b-3', 'c-1']) await scampi.registered(ep);
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['b*'] });
  const get = (path) => scampi.api.get(path, undefined, viewer);

  const page = await get('/api/rest?limit=2&page=2');
  t.strictSame(
    [page.body.map(({ endpoint }) => endpoint), page.headers.get('x-total-count')],
    [['b/2'], '3'],
  );
  t.strictSame((await get('/api/rest?q=a-')).body, []);
  t.strictSame((await get('/api/hist?format=csv')).body.match(/^.[-/]\d/gm), ['b-1', 'b-3', 'b/2']);
  t.equal((await get('/api/rest/b%2F2')).status, 200);
  t.equal((await get('/api/rest/b-9')).status, 404);
});

t.test('does not redirect to a client that the caller may not read', async (t) => {
  const scampi = await startScampi(t);
  await scampi.registered('events');
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['temp'] });
  t.equal(await statusFor(scampi, {}, '/api/hist/events/temp'), 307);
  t.equal(await statusFor(scampi, viewer, '/api/hist/events/temp'), 404);
});

t.test('with a viewer and an operator of one device', async (t) => {
  const scampi = await startSleeper(t);
  const { api, spot, receiver } = scampi;
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['spot-?'] });
  const operator = await addAccount(scampi, 'otto', 'operator', { endpoints: ['*'] });

  await t.test(
    'judges a request by its device, and shows a written value only to writers',
    async (t) => {
      const cancelled = `/api/requests/${await scampi.write(1)}`;
      t.equal((await api.get(cancelled, undefined, viewer)).body.status, 'QUEUED');
      t.equal((await api.delete(cancelled, undefined, viewer)).status, 403);
      t.equal((await api.delete(cancelled, undefined, operator)).body.status, 'CANCELLED');
      t.equal(await statusFor(scampi, operator, '/api/requests/none'), 404);
      t.equal(await statusFor(scampi, viewer, '/api/requests/none'), 403);

      const done = `/api/requests/${await scampi.write(4711)}`;
      await spot.update();
      await spot.serve(CHANGED);
      await receiver.next();
      await receiver.next();
      t.hasStrict((await api.get(done, undefined, operator)).body, { outcome: { value: 4711 } });
      const { status, outcome } = (await api.get(done, undefined, viewer)).body;
      t.strictSame([status, outcome], ['DONE', undefined]);
    },
  );

  await t.test(
    "shows a viewer only the host of an observer's address, and no packet",
    async (t) => {
      const durl = `${receiver.host}/hooks/secret?key=secret`;
      const outputPacket = [{ field: 'apiKey', value: 'secret' }];
      await api.post(`${SPOT}/3/0/9/co`, { proto: 'http', durl, outputPacket }, operator);
      for (const path of [`${SPOT}/co`, `${SPOT}/observes`]) {
        const { body } = await api.get(path, undefined, viewer);
        t.equal(body[0].ocos[0].url, receiver.host);
        t.notMatch(JSON.stringify(body), 'secret');
        t.hasStrict((await api.get(path, undefined, operator)).body[0].ocos, [
          { url: durl, outputFormat: outputPacket },
        ]);
      }
    },
  );
});
