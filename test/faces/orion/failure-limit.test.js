import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { faceApi, startFaces } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';

t.test('a subscription turns inactive once its failures pass maxFailsLimit', async (t) => {
  const scampi = await startFaces(t);
  const api = faceApi(scampi, '/orion/v2', 'city');
  const receiver = await startReceiver(t);
  receiver.respond = (_call, response) => response.writeHead(500).end();
  const subscribe = (maxFailsLimit) =>
    api.post('/subscriptions', {
      subject: { entities: [{ idPattern: '.*' }] },
      notification: { http: { url: receiver.url }, maxFailsLimit },
    });
  for (const bad of [0, 1.5, '1', null]) t.equal((await subscribe(bad)).status, 400);
  await subscribe(1);
  const read = async () => (await api.get('/subscriptions')).body[0];
  await api.post('/entities', { id: 'Room1' });
  await eventually(async () => (await read()).notification.failsCounter, 'the first failure');
  t.equal((await read()).status, 'failed');
  await faceApi(scampi, '/api').post('/deliveries/retry');
  await eventually(async () => (await read()).status === 'inactive', 'the end of the subscription');
  await api.post('/entities', { id: 'Room2' });
  t.has((await read()).notification, { maxFailsLimit: 1, timesSent: 1 });
});
