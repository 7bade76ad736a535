import t from 'tap';
import { startScampi } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';
import { addAccount, bearer, byPassword, PASSWORD, statusFor } from './callers.js';

t.test('lists refusals, failed logins and changes, newest first and with no secret', async (t) => {
  const scampi = await startScampi(t);
  const { api, clock } = scampi;
  const sam = await addAccount(scampi, 'sam', 'viewer');
  const { token } = (await api.post('/api/accounts/sam/tokens')).body;
  await clock.advance({ hours: 1 });
  await statusFor(scampi, sam, '/api/rest');
  await api.put('/api/rest/spot-1/1/0/1?cbauthpass=secret', { value: 'secret' }, bearer(token));
  await statusFor(scampi, byPassword('sam', 'secret'));
  await api.post('/api/login', { name: 'secret', password: 'secret' });
  await statusFor(scampi, bearer('scampi_secret'));
  await api.post('/api/logout', undefined, { origin: 'http://elsewhere.example' });
  await scampi.restart();

  const { body: rows } = await api.get('/api/audit');
  t.strictSame(
    rows.map(({ account, verb, path, status }) => [account, verb, path, status]),
    [
      ['admin', 'POST', '/api/logout', 403],
      [null, 'GET', '/api/me', 401],
      [null, 'POST', '/api/login', 401],
      ['sam', 'GET', '/api/me', 401],
      ['sam', 'PUT', '/api/rest/spot-1/1/0/1', 403],
      ['admin', 'POST', '/api/accounts/sam/tokens', 201],
      ['admin', 'POST', '/api/accounts', 201],
    ],
  );
  t.hasStrict(rows[4], {
    date: '2026-03-02T10:15:00.000Z',
    address: '127.0.0.1',
    action: { entityId: 'spot-1', entityType: 'device', field: 'data', method: 'write' },
    reason: 'This caller may not write this device',
  });
  t.equal(rows[6].reason, 'Added the account sam: {"role":"viewer"}');
  for (const secret of ['secret', PASSWORD, token]) t.notMatch(JSON.stringify(rows), secret);

  const page = await api.get('/api/audit?account=admin&limit=2&page=2');
  t.strictSame([page.body, page.headers.get('x-total-count')], [[rows[6]], '3']);
  t.strictSame((await api.get('/api/audit?to=2026-03-02T10:00')).body, rows.slice(5));
  t.strictSame((await api.get('/api/audit?from=2026-03-02T10:00&page=1')).body, rows.slice(0, 5));
  t.equal((await api.get('/api/audit?limit=10001')).status, 400);
});

t.test('keeps no token that was given in place of an id or a name', async (t) => {
  const scampi = await startScampi(t);
  const { api } = scampi;
  const sam = await addAccount(scampi, 'sam', 'viewer');
  const { token } = (await api.post('/api/accounts/admin/tokens')).body;
  await api.delete(`/api/accounts/${token}/tokens/${token}`, undefined, sam);
  t.hasStrict((await api.get('/api/audit')).body[0], {
    path: '/api/accounts/scampi_…/tokens/scampi_…',
    action: { entityId: 'scampi_…' },
  });
});

t.test('counts a flood of refusals, and still lists those of others', async (t) => {
  const scampi = await startScampi(t);
  const refuse = (remoteAddress, url = '/api/rest') =>
    scampi.server.http.inject({ url, remoteAddress });
  for (let count = 0; count < 300; count++) await refuse('127.0.0.2');
  await refuse('127.0.0.3', `/api/rest/${'x'.repeat(8000)}`);
  const { body: rows } = await scampi.api.get('/api/audit');
  t.equal(rows.length, 202);
  t.equal(rows[0].reason, 'Further refusals, too many to list: 100');
  t.strictSame([rows[1].address, rows[1].path.length], ['127.0.0.3', 501]);

  await scampi.clock.advance({ minutes: 1 });
  await refuse('127.0.0.2');
  t.equal((await scampi.api.get('/api/audit?limit=1')).body[0].address, '127.0.0.2');
});

t.test('keeps the newest 100,000 rows', async (t) => {
  const { audit } = await openStore(t);
  await audit.append(Array.from({ length: 100_000 }, (_, time) => ({ time, reason: '' })));
  await audit.append([{ time: 100_000, reason: '' }]);
  t.strictSame(await audit.find({ offset: 99_999, limit: 5 }), {
    total: 100_000,
    rows: [{ time: 1, reason: '' }],
  });
});
