import t from 'tap';
import { asText, SPOT, startSpot } from '../helpers/homard.js';

const LINKS = '</3/0>,</3303/0>,</3303/2>,</3304/0>';
const FIRST = asText('20', { observe: 1 });
const observing = (t, setting, links = LINKS) =>
  startSpot(t, { env: { SCAMPI_AUTO_OBSERVE: setting }, links });

for (const [setting, paths] of [
  [undefined, ['/3303/0/5700', '/3303/2/5700', '/3304/0/5700']],
  ['/3/0/9, 3303/2/5700/', ['/3/0/9', '/3303/2/5700']],
  ['/3303/+/5700,/3303/0/5700', ['/3303/0/5700', '/3303/2/5700']],
  ['/3303/1/5700,/3311/+/5850', []],
  ['', []],
]) {
  t.test(`observes what a client has of ${JSON.stringify(setting) ?? 'the default'}`, async (t) => {
    const { spot, unasked } = await observing(t, setting);
    for (const path of paths) t.hasStrict(await spot.serve(FIRST), { path, observe: 0 });
    t.strictSame(await unasked(), []);
  });
}

t.test('fills the history with no set-up, and follows the links of an Update', async (t) => {
  const { api, spot, clock } = await observing(t, undefined, '</3303/0>');
  const observe = await spot.serve(FIRST);
  await spot.sync();
  await clock.advance({ seconds: 1 });
  await spot.notify(observe, 2, '21');
  t.strictSame((await api.get('/api/hist/spot-1/temp')).body.values, [20, 21]);
  t.strictSame((await api.get(`${SPOT}/co`)).body, []);

  await spot.update({ links: '</3304/1>' });
  t.hasStrict(await spot.serve({ code: '4.04' }), { path: '/3303/0/5700', observe: 1 });
  t.hasStrict(await spot.serve(FIRST), { path: '/3304/1/5700', observe: 0 });
});

t.test('shares its observation with observers, and stays when the last one goes', async (t) => {
  const { api, spot, receiver, toReceiver, unasked } = await observing(t, undefined, '</3303/0>');
  const observe = await spot.serve(FIRST);
  await spot.notify(observe, 2, '21');
  const { id } = (await api.post(`${SPOT}/3303/0/5700/co`, toReceiver)).body;
  t.equal((await receiver.next()).body.value, '21');
  await api.delete(`${SPOT}/3303/0/5700/co/${id}`);
  t.strictSame(await unasked(), []);
  t.equal((await spot.notify(observe, 3, '22')).type, 'ACK');
});

t.test('stays cancelled until the next registration', async (t) => {
  const { api, spot, restart, registerAgain, unasked } = await observing(t, undefined, '</3303/0>');
  await spot.notify(await spot.serve(FIRST), 2, '21');
  await api.delete(`${SPOT}/3303/0/5700/observe`);
  t.equal((await spot.serve(asText('21'))).observe, 1);
  await spot.update();
  await restart();
  await spot.update();
  t.strictSame(await unasked(), []);
  await registerAgain();
  t.equal((await spot.serve(FIRST)).observe, 0);
});

t.test('applies a changed setting to the clients that are registered', async (t) => {
  const { spot, restart } = await observing(t, '/3304/+/5700');
  await spot.notify(await spot.serve(FIRST), 2, '21');
  await restart({ SCAMPI_AUTO_OBSERVE: '/3/0/9' });
  t.hasStrict(await spot.serve(asText('21')), { path: '/3304/0/5700', observe: 1 });
  t.hasStrict(await spot.serve(FIRST), { path: '/3/0/9', observe: 0 });
});
