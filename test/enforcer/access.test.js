import t from 'tap';
import { authorize, callerOf, mayStill } from '#dist/server/enforcer/access.js';
import { onDevice } from '#dist/server/enforcer/action.js';
import { startScampi } from '../helpers/scampi.js';
import { addAccount, bearer, PASSWORD, statusFor } from './callers.js';

const scampi = await startScampi(t);
const { api } = scampi;
const sam = await addAccount(scampi, 'sam', 'viewer', { endpoints: ['a', 'b'] });

const deferred = (path, handler) =>
  scampi.server.http.route({
    method: 'GET',
    path,
    options: { plugins: { enforcer: 'deferred' } },
    handler,
  });

t.test('a deferred route needs credentials, and each action that its handler names', async (t) => {
  deferred('/each/{names}', async (request) => {
    await authorize(request, ...[...request.params.names].map((name) => onDevice(name, 'read')));
    return callerOf(request);
  });
  t.strictSame((await api.get('/each/ab', undefined, sam)).body, { kind: 'account', name: 'sam' });
  t.equal(await statusFor(scampi, sam, '/each/abc'), 403);
  t.equal(await statusFor(scampi, { authorization: '' }, '/each/ab'), 401);
});

t.test('a success that was never authorized becomes a 500', async (t) => {
  deferred('/forgot', () => 'secret');
  deferred('/takes-over', (_request, h) => h.redirect('/secret').takeover());
  deferred('/swallows', (request) =>
    authorize(request, onDevice('c', 'read')).catch(() => 'secret'),
  );
  for (const path of ['/forgot', '/takes-over', '/swallows']) {
    const { status, body, headers } = await api.get(path, undefined, sam);
    t.strictSame(
      [status, body.error, headers.get('location')],
      [500, 'Internal Server Error', null],
    );
    t.match(scampi.errors.splice(0), [{ route: path, message: /without calling authorize/ }]);
  }
});

t.test('a long answer is judged by the present state of its account and token', async (t) => {
  let last;
  deferred('/stream', (request) => authorize((last = request)).then(() => 'started'));
  async function open(headers) {
    await api.get('/stream', undefined, headers);
    const request = last;
    return () => mayStill(request, onDevice('a', 'read'));
  }
  const { token } = (await api.post('/api/accounts/sam/tokens', { expiresIn: 60 })).body;
  const streams = [await open(sam), await open(bearer(token))];
  const allowed = () => Promise.all(streams.map((may) => may()));

  await api.patch('/api/accounts/sam', { endpoints: [] });
  t.strictSame(await allowed(), [false, false]);
  await api.patch('/api/accounts/sam', { endpoints: ['a'] });
  t.strictSame(await allowed(), [true, true]);
  await scampi.clock.advance({ seconds: 60 });
  t.strictSame(await allowed(), [true, false]);
  await api.put('/api/accounts/sam/password', { password: `${PASSWORD} 2` });
  t.strictSame(await allowed(), [false, false]);
});
