import t from 'tap';
import { eventually, freeTcpPort } from '../../helpers/basics.js';
import { startReceiver } from '../../helpers/receiver.js';
import {
  BATTERY,
  NOW,
  observed,
  REBOOT,
  startAgent,
  TEMPERATURE,
  tenantOf,
  text,
} from './setup.js';

const KEYS = { attributes: [TEMPERATURE], lazy: [BATTERY], commands: [REBOOT] };

async function startProvider(t, env) {
  const port = String(await freeTcpPort());
  const own = { SCAMPI_HTTP_PORT: port, SCAMPI_IOTA_PROVIDER_URL: `http://127.0.0.1:${port}/` };
  return startAgent(t, { SCAMPI_FACES: 'iot-agent', ...own, ...env });
}

/** Gives each new registration the next id. While `isDown`, it answers 503 and keeps nothing. */
async function startMockOrion(t) {
  const orion = await startReceiver(t);
  let count = 0;
  orion.refused = 0;
  orion.respond = ({ url, body }, response) => {
    if (orion.isDown) {
      orion.calls.pop();
      orion.refused++;
      response.writeHead(503).end();
    } else if (url === '/v2/registrations') {
      response.writeHead(201, { location: `/v2/registrations/r${++count}` }).end();
    } else if (url.endsWith('/registerContext')) {
      const lost = orion.hasLostAll && body.registrationId && { errorCode: { code: '404' } };
      response.end(
        JSON.stringify(lost || { registrationId: body.registrationId ?? `r${++count}` }),
      );
    } else response.writeHead(204).end();
  };
  return orion;
}

const drained = (scampi) =>
  eventually(async () => (await scampi.api.get('/api/deliveries/counts')).body.waiting === 0);

t.test('feeds a second Scampi, and serves it as a provider', async (t) => {
  const far = await startAgent(t, { SCAMPI_FACES: 'orion' });
  const { token } = (await far.api.post('/api/accounts/admin/tokens', { label: 'agent' })).body;
  const scampi = await startProvider(t);
  const [near, there] = [tenantOf(scampi, 'city'), tenantOf(far, 'city')];
  await near.addGroup({ ...KEYS, cbHost: `${far.httpUrl}/orion`, trust: token });
  const device = await near.register('spot');
  await observed(device, 20);
  await there.reaches('spot:Spot', { temperature: 20, reboot_status: 'UNKNOWN' });

  const [read] = await Promise.all([there.values('spot:Spot', 'battery'), device.serve(text(80))]);
  t.same(read, { battery: 80 });
  t.equal((await there.set('spot:Spot', 'reboot', '')).status, 204);
  await device.serve({ code: '2.04', ...text('ok (1)') });
  await there.reaches('spot:Spot', { reboot_status: 'OK', reboot_info: 'ok %281%29' });

  await scampi.restart();
  await near.iot.delete('/iot/devices/spot');
  await drained(scampi);
  t.same((await there.orion.get('/registrations')).body, []);
});

t.test('speaks NGSI v2 to SCAMPI_ORION_URL', async (t) => {
  const orion = await startMockOrion(t);
  const scampi = await startProvider(t, { SCAMPI_ORION_URL: orion.url });
  const { iot, addDevice, register } = tenantOf(scampi, 'City');
  let providerUrl;

  await t.test('makes the entity, and registers', async (t) => {
    await addDevice('spot', KEYS);
    t.match(await orion.next(), {
      url: '/v2/entities?options=upsert',
      headers: { 'fiware-service': 'city', 'fiware-servicepath': '/path' },
      body: { id: 'spot', type: 'Thing', reboot_status: { value: 'UNKNOWN' } },
    });
    const { body } = await orion.next();
    providerUrl = body.provider.http.url;
    const entities = [{ id: 'spot', type: 'Thing' }];
    t.same(body.dataProvided, { entities, attrs: ['battery', 'reboot'] });
    t.ok(providerUrl.startsWith(`${scampi.httpUrl}/iot/provider/`));
  });

  await t.test('takes its secret for one tenant, and shows it nowhere', async (t) => {
    await tenantOf(scampi, 'other').addDevice('theirs');
    await orion.next();
    const ask = async (url, id, headers) => {
      const body = JSON.stringify({ entities: [{ id }] });
      return (await fetch(`${url}/op/query`, { method: 'POST', body, headers })).status;
    };
    t.equal(await ask(providerUrl, 'spot'), 200);
    t.equal(await ask(`${providerUrl}/v2`, 'spot', { 'fiware-service': 'CITY' }), 200);
    t.equal(await ask(providerUrl, 'theirs'), 404);
    t.equal(await ask(providerUrl, 'theirs', { 'fiware-service': 'other' }), 403);
    t.equal(await ask(providerUrl.slice(0, -1), 'spot'), 403);
    const audited = await eventually(async () =>
      (await scampi.api.get('/api/audit')).body.findLast(({ status }) => status === 403),
    );
    t.equal(audited.path, '/iot/provider/scampi_…/op/query');
  });

  await t.test('loses nothing in an outage, nor a registration that is overtaken', async (t) => {
    const device = await register('spot');
    await drained(scampi);
    orion.isDown = true;
    await device.notify(await observed(device, 1), 2, '2');
    await iot.put('/iot/devices/spot', { lazy: [] });
    await iot.put('/iot/devices/spot', { commands: [] });
    const waiting = (await scampi.api.get('/api/deliveries')).body;
    const shown = await Promise.all(
      waiting.map(({ id }) => scampi.api.get(`/api/deliveries/${id}`)),
    );
    t.match(JSON.stringify(shown), '/iot/provider/***');
    t.notMatch(JSON.stringify(shown), providerUrl.split('/').at(-1));

    await eventually(() => orion.refused >= 2);
    await scampi.restart({}, () => (orion.isDown = false));
    const withdrawn = () => orion.calls.filter(({ method }) => method === 'DELETE');
    await eventually(() => withdrawn().length === 2);
    t.same(
      withdrawn().map(({ url }) => url),
      ['/v2/registrations/r1', '/v2/registrations/r2'],
    );
    t.same(
      orion.calls.flatMap(({ body }) => body?.temperature?.value ?? []),
      [1, 2],
    );
  });
});

t.test('speaks NGSI v1, and renews its registration', async (t) => {
  const orion = await startMockOrion(t);
  const scampi = await startProvider(t, { SCAMPI_ORION_URL: orion.url, SCAMPI_ORION_NGSI: 'v1' });
  const { iot, addDevice, register } = tenantOf(scampi, 'city');
  await addDevice('spot', { attributes: [TEMPERATURE], lazy: [BATTERY] });
  await orion.next();
  const first = await orion.next();
  const entity = { id: 'spot', type: 'Thing', isPattern: 'false' };
  const attributes = [{ name: 'battery', type: 'Number', isDomain: 'false' }];
  t.match(first, {
    url: '/v1/registry/registerContext',
    body: { contextRegistrations: [{ entities: [entity], attributes }], duration: 'P1M' },
  });

  const device = await register('spot');
  await observed(device, 20);
  const stamp = { name: 'TimeInstant', type: 'ISO8601', value: NOW };
  const temperature = { name: 'temperature', type: 'Number', value: 20, metadatas: [stamp] };
  t.same((await orion.next()).body, {
    contextElements: [{ ...entity, attributes: [temperature, stamp] }],
    updateAction: 'APPEND',
  });

  async function afterHalfAMonth() {
    await drained(scampi);
    // The clock moves while the server is down, so that no other timer has to fire on the way.
    await scampi.restart({}, () => scampi.clock.advance({ hours: 16 * 24 }));
    await scampi.clock.advance({ seconds: 1 });
    return (await orion.next()).body;
  }
  t.same(await afterHalfAMonth(), { ...first.body, registrationId: 'r1' });
  orion.hasLostAll = true;
  t.equal((await afterHalfAMonth()).registrationId, 'r1');
  t.same((await orion.next()).body, first.body, 'one that Orion has lost is made anew');
  await drained(scampi);
  await iot.delete('/iot/devices/spot');
  t.same((await orion.next()).body, { ...first.body, registrationId: 'r2', duration: 'PT1S' });
});
