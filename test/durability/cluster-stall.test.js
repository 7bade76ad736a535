import { setTimeout as pause } from 'node:timers/promises';
import t from 'tap';
import { clusterMissing, startServices } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';
import { SENSOR, sendOf, text } from '../helpers/device-side.js';
import { startReceiver } from '../helpers/receiver.js';
import { checkLoad, startLoad } from './cluster-load.js';
import { ClusterSite } from './cluster-site.js';
import { SCALE, seeded, until } from './run.js';
import { COUNTER, TEMPERATURE } from './sensor.js';

/** A device's first repeat comes no sooner, and with it the move to another node. */
const FIRST_REPEAT_MS = 2000;

/** What a device may have said last to a node that had stalled. */
const LAST_WORDS = {
  update: (device) => ({ code: '0.02', uriPath: ['rd', device.id], uriQuery: ['lt=111'] }),
  deregister: (device) => ({ code: '0.04', uriPath: ['rd', device.id] }),
  register: ({ name }) => {
    const uriQuery = [`ep=${name}`, 'lt=111', 'lwm2m=1.1'];
    return { code: '0.02', uriPath: ['rd'], uriQuery, contentFormat: 40, payload: SENSOR };
  },
  notify: ({ observe }) => text('1', { code: '2.05', token: observe.token, observe: 1 }),
  send: () => sendOf([{ n: TEMPERATURE, v: 1 }]),
};

/** A device of `from` for each of the last words, with a twin that stands for its address at `to`. */
function openMovers(t, site, { from, to }, round) {
  const open = async ([kind, lastWords]) => {
    const name = `${kind}-${round}`;
    const [device, twin] = [await TestDevice.open(t, { ...from }), await TestDevice.open(t, to)];
    await device.register(name, { links: SENSOR, lwm2m: '1.1' });
    const observe = await device.serve(text('0', { observe: 0 }));
    await until(async () => (await site.history(name, TEMPERATURE)).length > 0, 'a first value');
    twin.id = device.id;
    return {
      name,
      speak: () => device.send(lastWords({ id: device.id, name, observe })),
      async move() {
        await until(async () => (await twin.update({ lt: 999 })).code === '2.04', 'a move');
        await twin.notify(observe, 2, '2');
      },
      async stateAt({ api }) {
        const { registrationId, lifetime, address } = (await api.get(`/api/rest/${name}`)).body;
        const { value } = (await api.get(`/api/rest/cached/${name}${TEMPERATURE}`)).body;
        const history = await site.history(name, TEMPERATURE);
        return { name, registrationId, lifetime, address, value, history };
      },
      newest: {
        ...{ name, registrationId: device.id, lifetime: 999 },
        ...{ address: `/127.0.0.1:${twin.port}`, value: 2, history: [0, 2] },
      },
    };
  };
  return Promise.all(Object.entries(LAST_WORDS).map(open));
}

/** A device whose answer to a read waits in the socket of `from`, while `to` reads it again. */
async function openReader(t, site, { from, to }, round) {
  const name = `answer-${round}`;
  const [device, twin] = [await TestDevice.open(t, { ...from }), await TestDevice.open(t, to)];
  await device.register(name, { links: SENSOR });
  await device.serve(text('0', { observe: 0 }));
  await from.api.get(`/api/rest/${name}${COUNTER}?cburl=${(await startReceiver(t)).url}`);
  const { id, token } = await device.take(({ uriPath }) => `/${uriPath?.join('/')}` === COUNTER);
  device.reply({ id, token: '' }, { code: '0.00' });
  twin.id = device.id;
  let answer;
  return {
    speak: () => (answer = device.send(text('1', { code: '2.05', token }))),
    async move() {
      await until(async () => (await twin.update()).code === '2.04', 'a move');
      await twin.serve(text('2'));
      await until(async () => (await site.history(name, COUNTER)).length > 0, 'the second read');
    },
    stateAt: async () => ({
      history: await site.history(name, COUNTER),
      isAcknowledged: device.received.some(({ id, type }) => id === answer.id && type === 'ACK'),
    }),
    newest: { history: [2], isAcknowledged: false },
  };
}

const STALLS = [
  { role: 'follower', session: 'lasts' },
  { role: 'follower', session: 'is ended' },
  { role: 'leader', session: 'times out' },
  ...(SCALE > 1
    ? [
        { role: 'leader', session: 'lasts' },
        { role: 'leader', session: 'is ended' },
        { role: 'follower', session: 'times out' },
      ]
    : []),
];

t.test('a node that stalls overwrites nothing newer', { skip: clusterMissing }, async (t) => {
  const random = seeded('stalls');
  const site = await ClusterSite.open(t, await startServices(t), { hasWorker: false });
  const traffic = await startLoad(t, site);

  async function stallOnce(t, { role, session }, round) {
    const { leader, follower } = await site.settled();
    const [from, to] = role === 'leader' ? [leader, follower] : [follower, leader];
    site.balancer.shareWith(from.coapUrl);
    const movers = await openMovers(t, site, { from, to }, round);
    movers.push(await openReader(t, site, { from, to }, round));
    await traffic.progress(10 + random(30), 3);

    const stall = from.stall();
    for (const mover of movers) mover.speak();
    await pause(session === 'lasts' ? FIRST_REPEAT_MS : 200);
    stall.giveUp();
    if (session === 'is ended') await site.endSessionOf(from);
    await Promise.all(movers.map((mover) => mover.move()));
    if (session === 'lasts') {
      await stall.resume();
    } else {
      t.equal((await site.settled()).leader.id, to.id, 'the other leads');
      await traffic.progress(20, 3);
      t.equal(await stall.resume(), role === 'leader', 'only an old leader starts anew');
    }
    await site.settled();
    await traffic.progress(20, 3);
    for (const node of site.nodes) {
      t.strictSame(
        await Promise.all(movers.map((mover) => mover.stateAt(node))),
        movers.map(({ newest }) => newest),
        `node ${node.id} shows what is newest`,
      );
    }
  }

  for (let round = 0; round < Math.max(STALLS.length, 3 * SCALE); round++) {
    const stall = STALLS[round % STALLS.length];
    await t.test(`the ${stall.role}, whose session ${stall.session}`, (t) =>
      stallOnce(t, stall, round),
    );
  }
  await checkLoad(t, traffic, /Nothing can be stored/);
});
