import t from 'tap';
import { TestDevice } from '../helpers/device.js';
import { SENSOR, sendOf, text, unasked } from '../helpers/device-side.js';
import { startReceiver } from '../helpers/receiver.js';
import { onBothQueues } from './installation.js';
import { until } from './run.js';
import { TEMPERATURE } from './sensor.js';

onBothQueues(t, 'after kill -9 devices go on where they were', async (t, site) => {
  const receiver = await startReceiver(t);
  const [sensor, rebooter, reader] = await Promise.all(
    [1, 2, 3].map(() => TestDevice.open(t, site)),
  );
  await sensor.register('sensor', { links: SENSOR, lwm2m: '1.1' });
  const { token } = await sensor.serve(text('20', { observe: 0 }));
  const notification = sensor.send(text('21', { code: '2.05', token, observe: 1 }));
  await sensor.answerTo(notification);
  const send = sensor.send(sendOf([{ n: TEMPERATURE, v: 22 }]));
  await sensor.answerTo(send);

  await rebooter.register('rebooter');
  await reader.register('reader');
  const execute = await site.api.post(`/api/rest/rebooter/3/0/4?cburl=${receiver.url}`);
  const read = await site.api.get(`/api/rest/reader/3/0/9?cburl=${receiver.url}`);
  const [sentExecute, sentRead] = [await rebooter.nextRequest(), await reader.nextRequest()];
  await site.kill();
  await site.start();

  for (const message of [notification, send]) {
    sensor.sendBytes(message.bytes);
    t.has(await sensor.answerTo(message), { type: 'ACK' }, 'a repeat is acknowledged');
  }
  t.has(await sensor.notify({ token }, 2, '23'), { type: 'ACK' }, 'the old token works');
  t.has(await sensor.update(), { code: '2.04' }, 'the old registration works');
  t.strictSame(await site.history('sensor', TEMPERATURE), [20, 21, 22, 23]);
  const isNew = (old) => (message) => message.type === 'CON' && message.token !== old;
  t.strictSame((await unasked(sensor)).filter(isNew(token)), [], 'it is not observed anew');

  const outcomeOf = async ({ body }) => {
    const isOwn = ({ headers }) => headers['webhook-id'] === body.requestId;
    return (await until(() => receiver.calls.find(isOwn), 'an outcome')).body;
  };
  reader.reply(await reader.take(isNew(sentRead.token)), text('80'));
  t.has(await outcomeOf(read), { value: 80 }, 'a read is sent again');
  t.match(await outcomeOf(execute), { status: 'ERROR', reason: /may have run/ });
  await rebooter.update();
  t.strictSame((await unasked(rebooter)).filter(isNew(sentExecute.token)), [], 'an Execute is not');
});
