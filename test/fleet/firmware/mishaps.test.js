import t from 'tap';
import { Update } from '#dist/server/fleet/firmware/update.js';
import { eventually } from '../../helpers/basics.js';
import { answerLook, CHANGED, LINKS, startOne, startPull } from './setup.js';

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

/** Makes the commit of an Execute slow: it takes until the gate's `open` is called. */
function holdExecuteCommit(t) {
  const gate = {};
  t.capture(Update.prototype, 'run', wrapping(Update.prototype.run));
  function wrapping(run) {
    return function () {
      const { store } = this.parts;
      const { commit } = store;
      store.commit = async (changes) => {
        if (changes[0]?.record?.status === 'UPDATING')
          await new Promise((resolve) => (gate.open = resolve));
        await commit(changes);
        gate.lastStored = changes[0]?.record?.status;
      };
      return run.call(this);
    };
  }
  return gate;
}

t.test('a cancel that overtakes the commit of an Execute leaves no device active', async (t) => {
  const gate = holdExecuteCommit(t);
  const { scampi, device, campaign, row } = await startOne(t);
  await answerLook(device, 0, 0);
  await device.serve(CHANGED);
  await answerLook(device, 2, 0);
  await eventually(() => gate.open, 'the commit');
  await campaign.tell('cancel');
  t.equal((await device.serve(CHANGED)).path, '/5/0/1', 'it is reset, and gets no Execute');
  gate.open();
  await eventually(() => gate.lastStored, 'the end of the commit');
  await row('CANCELLED');
  await scampi.restart();
  t.has((await campaign.show()).counts, { active: 0, cancelled: 1 });
});

t.test('a push that a restart cuts off does not count, also as the third', async (t) => {
  const { scampi, device, row } = await startOne(t);
  for (const isLast of [false, false, true]) {
    await answerLook(device, 0, 0);
    t.equal((await device.nextRequest()).path, '/5/0/0');
    await (isLast ? scampi.restart() : device.register('spot-1', { links: LINKS }));
  }
  await answerLook(device, 0, 0);
  t.equal((await device.nextRequest()).path, '/5/0/0');
  t.has(await row('DOWNLOADING'), { attempts: 4 });
});

t.test('a device that installs by itself, and reports 1, gets the image once', async (t) => {
  const { device, row } = await startOne(t, { force: true });
  await answerLook(device, 0, 0, '2.0.0');
  await device.serve(CHANGED);
  await answerLook(device, 0, 1, '2.0.0');
  t.has(await row('SUCCEEDED'), { result: 1, attempts: 1 });
});

t.test('a result of 1 that a reboot brings back during the download is no success', async (t) => {
  const { device } = await startPull(t, { delivery: 'coap' });
  await device.register('spot-1', { links: LINKS });
  await answerLook(device, 0, 1, '');
  t.equal((await device.nextRequest()).path, '/5/0/1');
});

t.test('a device that has missed its first look is asked again with no Update', async (t) => {
  const { scampi, device, row } = await startOne(t);
  const missed = await device.nextRequest();
  const next = () =>
    eventually(async () => {
      await scampi.clock.advance({ minutes: 1 });
      return device.untaken.find(({ id }) => id !== missed.id);
    }, 'another look');
  t.strictSame((await next()).uriPath, ['5', '0', '3']);
  t.ok(await row('PENDING'));
});
