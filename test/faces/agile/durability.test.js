import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { eventually } from '../../helpers/basics.js';
import { serve } from '../../helpers/command.js';
import { testEnv } from '../../helpers/scampi.js';
import { ENV, openSocket } from './setup.js';

t.test("keeps a subscription through kill -9, but not a WebSocket's", async (t) => {
  const env = testEnv(ENV);
  let server = await serve(t, env);
  const serverUrl = server.coapUrl;
  const spot = new SimulatedDevice({ endpoint: 'spot', serverUrl, intervalSeconds: 0 });
  t.teardown(() => spot.stop());
  await spot.start();
  const observed = async () =>
    (await server.api.get('/api/rest/spot/observations')).body
      .filter(({ status }) => status === 'ACTIVE')
      .map(({ resource }) => resource);

  await server.api.post('/agile-core/api/device/lwm2mspot/3_0_9/subscribe');
  const { records } = await openSocket(server.httpUrl, 'lwm2mspot/Humidity/subscribe');
  t.match(await eventually(() => records[0]), { componentID: 'Humidity', unit: '%' });
  t.same(await observed(), ['/3/0/9', '/3304/0/5700']);

  await server.stop('SIGKILL');
  server = await serve(t, { ...env, SCAMPI_COAP_PORT: new URL(serverUrl).port });
  await eventually(async () => (await observed()).length < 2);
  t.same(await observed(), ['/3/0/9']);
});
