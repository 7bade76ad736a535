import t from 'tap';
import { answerLook, CHANGED, startOne } from './setup.js';

const NOT_ALLOWED = { code: '4.05' };

t.test('a device that refuses an empty URI is reset with a package of one zero byte', async (t) => {
  for (const state of [0, 2]) {
    const { device, row } = await startOne(t);
    await answerLook(device, 2, 0);
    t.equal((await device.serve(NOT_ALLOWED)).path, '/5/0/1');
    const { path, contentFormat, payload } = await device.serve(CHANGED);
    t.strictSame([path, contentFormat, payload], ['/5/0/0', 42, Buffer.of(0)]);
    await answerLook(device, state, 0);
    if (state === 0) t.equal((await device.serve(CHANGED)).payload.length, 100);
    else t.match(await row('FAILED'), { reason: /did not go back to Idle/ });
  }
});
