import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { PACKAGE } from '#dist/server/support/version.js';
import { addAccount } from '../../enforcer/callers.js';
import { eventually } from '../../helpers/basics.js';
import { faceApi } from '../../helpers/fiware.js';
import { apiAt } from '../../helpers/scampi.js';
import { AGENT, INSTANCE, must, refused, spot, startCygnus } from './face-setup.js';

const cygnus = await startCygnus(t, { SCAMPI_CYGNUS_PORT: '0', SCAMPI_CYGNUS_NOTIFY_PORT: '0' });
const { scampi, api, orion, notify, rows, stats } = cygnus;
const metrics = (suffix = '') => must(api.get(`/v1/admin/metrics${suffix}`));
const persisted = (count) =>
  eventually(async () => {
    const now = await stats();
    return now.sinks[0].num_persisted_events === count && now.channels[0].num_events === 0 && now;
  });

async function resetCounts() {
  await eventually(async () => (await stats()).channels[0].num_events === 0);
  await must(api.put('/v1/stats'));
  await must(api.delete('/admin/metrics'));
}

t.test('fills the history from v2 and v1 notifications, with no sink', async (t) => {
  await notify();
  const attributes = [{ name: 'temperature', type: 'Number', value: '22' }];
  const contextElement = { id: 'Spot1', type: 'SmartSpot', isPattern: 'false', attributes };
  await must(api.post('/notify', { contextResponses: [{ contextElement }] }));
  const sth = faceApi(scampi, '/sth', 'city', '/parks');
  const { value } = await must(
    sth.get('/STH/v2/entities/Spot1/attrs/temperature?type=SmartSpot&lastN=9'),
  );
  t.strictSame(
    value.map(({ attrValue }) => attrValue),
    [21, '22'],
  );
  t.strictSame(await must(api.get('/v1/version')), { success: 'true', version: PACKAGE.version });
  await cygnus.runFileSink();
});

t.test('answers at the root of both its own ports, and serves nothing else there', async (t) => {
  for (const [setting, port] of Object.entries(scampi.server.facePorts)) {
    const own = apiAt(() => `http://127.0.0.1:${port}`);
    await must(own.post('/notify', { data: [spot(setting)] }, { 'fiware-service': 'ports' }));
    t.match(await rows(`ports/${setting.toLowerCase()}_smartspot`), [{ entityId: setting }]);
    t.strictSame((await must(own.get(`${AGENT}&param=cygnus-ngsi.sinks`))).result, {
      'cygnus-ngsi.sinks': 'files',
    });
    await refused(t, own.post('/notify', {}), 'INVALID_VALUE', /must have "data"/);
    await refused(t, own.get('/api/me'), 'NOT_FOUND', 'There is no route GET /api/me');
  }
  t.equal(Object.keys(scampi.server.facePorts).length, 2);
});

t.test('refuses a bad notification whole, and names the cause', async (t) => {
  await resetCounts();
  const good = { data: [spot()] };
  for (const [body, headers, cause] of [
    ['{"data": [', {}, /not valid JSON/],
    ['', {}, /must have "data"/],
    [[], {}, /must have "data"/],
    [{ data: [spot(), {}] }, {}, /entity id/],
    [{ data: [spot('x'.repeat(20_000))] }, {}, /entity id/],
    ['['.repeat(99) + ']'.repeat(99), {}, /nested more than 32/],
    [good, { 'fiware-service': '../up' }, /tenant name/],
    [good, { 'fiware-servicepath': '/../up' }, /ServicePath/i],
    [good, { 'ngsiv2-attrsformat': 'keyValues' }, /attrsFormat/],
  ]) {
    await refused(t, api.post('/notify', body, headers), 'INVALID_VALUE', cause);
  }
  t.match(await api.post('/notify', ' '.repeat(2 ** 20 + 1)), {
    status: 413,
    body: { success: 'false', error: /1048576/ },
  });
  t.match(await api.get('/notify'), { status: 405, body: { name: 'METHOD_NOT_ALLOWED' } });
  t.match(await stats(), {
    sources: [{ num_received_events: 10, num_processed_events: 0 }],
    channels: [{ num_puts_ok: 0 }],
  });
});

t.test('reads a notification that was saved as UTF-16, and copies a repeat once', async (t) => {
  await resetCounts();
  const body = Buffer.from(`\ufeff${JSON.stringify({ data: [spot('Wide')] })}\r\n`, 'utf16le');
  const send = () => must(api.post('/notify', body, { 'fiware-correlator': 'same' }));
  await send();
  await send();
  t.match(await persisted(1), { channels: [{ num_puts_ok: 1 }] });
  t.match(await rows('city/parks_wide_smartspot'), [{ attrValue: '21' }]);
});

t.test('counts events at the source, the channel and the sink, until a reset', async (t) => {
  await resetCounts();
  await notify([spot('A'), spot('B')]);
  await orion.post('/v2/entities', spot('C'));
  const started = { status: 'START', setup_time: '2026-03-02T09:15:00.000Z' };
  t.strictSame(await persisted(3), {
    sources: [{ name: 'http-source', ...started, num_received_events: 1, num_processed_events: 1 }],
    channels: [
      {
        name: 'files-channel',
        ...started,
        num_events: 0,
        num_puts_ok: 3,
        num_puts_failed: 0,
        num_takes_ok: 3,
        num_takes_failed: 0,
      },
    ],
    sinks: [{ name: 'files', ...started, num_processed_events: 3, num_persisted_events: 3 }],
  });
  t.match((await must(api.put('/v1/stats'))).stats, {
    sources: [{ num_received_events: 0 }],
    channels: [{ num_puts_ok: 0 }],
    sinks: [{ num_persisted_events: 0 }],
  });
});

t.test(
  'measures calls and attempts by tenant and path; a write to the broker is no call',
  async (t) => {
    await resetCounts();
    await notify();
    await persisted(1);
    const failed = await api.post('/notify', '{');
    await orion.post('/v2/entities', spot('D'), { 'fiware-service': 'town' });
    await persisted(2);
    const { services, sum } = await metrics();
    const parks = services.city.subservs['/parks'];
    t.hasStrict(parks, {
      incomingTransactions: 2,
      incomingTransactionRequestSize: JSON.stringify({ data: [spot()] }).length + 1,
      incomingTransactionResponseSize: JSON.stringify(failed.body).length,
      incomingTransactionError: 1,
      outgoingTransactions: 1,
      outgoingTransactionResponseSize: 0,
      outgoingTransactionError: 0,
    });
    t.ok(parks.outgoingTransactionRequestSize > 0);
    t.type(parks.serviceTime, 'number');
    t.strictSame(services.city.sum, parks);
    t.hasStrict(services.town.sum, { incomingTransactions: 0, outgoingTransactions: 1 });
    t.hasStrict(sum.sum, { incomingTransactions: 2, outgoingTransactions: 2 });
    t.strictSame(sum.subservs, { '/parks': sum.sum });

    t.strictSame(await metrics('?reset=false'), { services, sum });
    t.strictSame(await metrics('?reset=true'), { services, sum });
    t.strictSame((await metrics()).services, {});
    await refused(t, api.get('/admin/metrics?reset=maybe'), 'INVALID_VALUE', /reset/);
  },
);

t.test('counts a failed attempt, and the event that waits for the next', async (t) => {
  await resetCounts();
  const obstacle = join(scampi.dataDir, 'cygnus', 'blocked');
  mkdirSync(join(obstacle, '..'), { recursive: true });
  writeFileSync(obstacle, '');
  await notify([spot()], { 'fiware-service': 'blocked' });
  await eventually(async () => (await stats()).channels[0].num_takes_failed === 1);
  t.match(await stats(), { channels: [{ num_events: 1 }], sinks: [{ num_persisted_events: 0 }] });
  rmSync(obstacle);
  await eventually(async () => {
    await scampi.clock.advance({ seconds: 1 });
    return (await stats()).sinks[0].num_persisted_events === 1;
  });
  t.hasStrict((await metrics()).services.blocked.sum, {
    outgoingTransactions: 2,
    outgoingTransactionError: 1,
  });
});

t.test("counts the embedded broker's own notification, and copies that write once", async (t) => {
  await resetCounts();
  const subject = { entities: [{ id: 'Echo' }] };
  const notification = { http: { url: `${scampi.httpUrl}/cygnus/notify` } };
  await orion.post('/v2/subscriptions', { subject, notification });
  await orion.post('/v2/entities', spot('Echo'));
  await eventually(async () => (await stats()).sources[0].num_processed_events === 1);
  t.match(await persisted(1), { channels: [{ num_puts_ok: 1 }] });
  const { sum } = (await metrics()).services.city;
  t.hasStrict(sum, { incomingTransactions: 1, incomingTransactionError: 0 });
  t.ok(sum.incomingTransactionRequestSize > 0);
});

t.test(
  'takes notifications from who may write to the tenant, and lets only admins manage',
  async (t) => {
    await resetCounts();
    const operator = await addAccount(scampi, 'feeder', 'operator', { services: ['city'] });
    const viewer = await addAccount(scampi, 'wall', 'viewer', { services: ['*'] });
    const post = async (headers) => (await api.post('/notify', { data: [] }, headers)).status;
    t.equal(await post(operator), 200);
    t.equal(await post({ ...operator, 'fiware-service': 'town' }), 403);
    t.equal(await post(viewer), 403);
    t.equal(await post({ authorization: '', 'fiware-service': 'nobody' }), 401);
    t.strictSame(Object.keys((await metrics()).services), ['city']);

    const key = 'sources.http-source.handler.default_service';
    await cygnus.set({ [key]: 'town' });
    t.equal(await post({ ...operator, 'fiware-service': '' }), 403, 'judged by the default tenant');

    const managing = scampi.server.http
      .table()
      .filter(({ path }) => path.startsWith('/cygnus/') && !/\/(notify|version)$/.test(path));
    t.ok(managing.length > 40);
    for (const { method, path } of managing) {
      const file = (path.includes('/agent/') ? AGENT : INSTANCE).split('/').at(-1);
      const answer = await scampi.api[method](path.replace('{path*}', file), undefined, operator);
      t.match(
        answer,
        { status: 403, body: { success: 'false', name: 'FORBIDDEN' } },
        `${method} ${path}`,
      );
    }
  },
);
