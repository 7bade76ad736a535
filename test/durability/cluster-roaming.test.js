import t from 'tap';
import { clusterMissing, startCluster, startServices } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';
import { SENSOR, sendOf, text } from '../helpers/device-side.js';
import { TEMPERATURE } from './sensor.js';

t.test('a device gets another port in mid-exchange', { skip: clusterMissing }, async (t) => {
  const nodes = await startCluster(t, await startServices(t));
  const [first, second] = nodes;
  const route = { coapUrl: first.coapUrl };
  const device = await TestDevice.open(t, route);
  await device.register('spot', { links: SENSOR, lwm2m: '1.1' });
  const observe = await device.serve(text('0', { observe: 0 }));
  const read = () => first.api.get('/api/rest/spot/3/0/9');

  await t.test('its separate response counts', async (t) => {
    const reading = read();
    const { token } = await device.serve({ code: '0.00', token: '' });
    await device.sync();
    await device.move();
    t.has(await device.exchange(text('80', { code: '2.05', token })), { type: 'ACK' });
    t.has((await reading).body, { value: 80 });
  });

  await t.test('so does one on an ACK, but only with the token', async (t) => {
    await device.update();
    const reading = read();
    const request = await device.nextRequest();
    await device.move();
    device.reply({ ...request, token: 'abcd' }, text('1'));
    device.send({ type: 'RST', id: request.id, token: '', code: '0.00' });
    device.reply(request, text('79'));
    t.has((await reading).body, { value: 79 });
  });

  await t.test('a read whose response went to another node is soon sent again', async (t) => {
    await device.update();
    const reading = read();
    const { token } = await device.serve({ code: '0.00', token: '' });
    await device.sync();
    await device.move();
    route.coapUrl = second.coapUrl;
    t.has(await device.exchange(text('1', { code: '2.05', token })), { type: 'RST' });
    await device.move();
    route.coapUrl = first.coapUrl;
    await device.update();
    await nodes.clock.advance({ seconds: 6 });
    await device.serve(text('78'));
    t.has((await reading).body, { value: 78 });
  });

  await t.test('a Send that it repeats at another node is stored once', async (t) => {
    await device.update();
    const send = device.send(sendOf([{ n: TEMPERATURE, v: 1 }]));
    t.has(await device.answerTo(send), { code: '2.04' });
    await device.move();
    route.coapUrl = second.coapUrl;
    await device.notify(observe, 1, '2');
    device.sendBytes(send.bytes);
    t.has(await device.answerTo(send), { code: '2.04' });
    t.strictSame((await second.api.get(`/api/hist/spot${TEMPERATURE}`)).body.values, [0, 1, 2]);
  });
});
