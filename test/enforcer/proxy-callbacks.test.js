import t from 'tap';
import { AddressGuard, serviceRule } from '#dist/workers/outbound/address-guard.js';
import { HttpClient } from '#dist/workers/outbound/http-client.js';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { startReceiver } from '../helpers/receiver.js';
import { startProxy } from './proxy-setup.js';

t.test('a callback does not reach a guarded service, which the proxy still does', async (t) => {
  const { scampi, service, send } = await startProxy(t, { SCAMPI_AUTO_OBSERVE: '' });
  const { api } = scampi;
  const device = await scampi.registered('spot-1');
  await api.get(`/api/rest/spot-1/3/0/9?cburl=http://127.0.0.1:${service.port}/lamp/L7/run/on`);
  await device.serve({ code: '4.04' });
  const tried = await eventually(async () => {
    const { body } = await api.get('/api/deliveries');
    return service.calls[0] ?? /behind the proxy/.test(JSON.stringify(body));
  });
  t.equal(tried, true);
  t.equal((await send('POST', '/lamps/lamp/L7/run/on', AS_ADMIN)).status, 200);
});

t.test('a service is denied under any name, and at its port alone', async (t) => {
  const [service, receiver] = [await startReceiver(t), await startReceiver(t)];
  const guard = new AddressGuard([serviceRule('localhost', Number(new URL(service.url).port))]);
  const client = new HttpClient({ guard, clock: new FakeClock() });
  t.teardown(() => client.close());
  for (const host of ['127.0.0.1', '0x7f.1', '[::ffff:127.0.0.1]', 'localhost']) {
    const url = service.url.replace('127.0.0.1', host);
    await t.rejects(client.send({ method: 'POST', url }), { name: 'DeniedError' }, host);
  }
  t.equal(service.calls.length, 0);
  t.equal((await client.send({ method: 'POST', url: receiver.url })).status, 200);
});
