import { setTimeout as pause } from 'node:timers/promises';
import t from 'tap';
import { clusterMissing, startServices } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';
import { text } from '../helpers/device-side.js';
import { startReceiver } from '../helpers/receiver.js';
import { checkLoad, startLoad } from './cluster-load.js';
import { ClusterSite } from './cluster-site.js';
import { untilDelivered } from './promise.js';
import { SCALE, seeded, until } from './run.js';
import { resetConnection } from './traffic.js';

const options = { skip: clusterMissing };
const services = clusterMissing ? undefined : await startServices(t);

/**
 * The load seldom has an Execute under way at a kill. This leaves one unanswered at `victim`, with
 * a read behind it, and gives the check for afterwards.
 */
async function leaveExecuteOpen(t, name, { victim, survivor }) {
  const receiver = await startReceiver(t);
  const device = await TestDevice.open(t, { ...victim });
  await device.register(name);
  await survivor.api.post(`/api/rest/${name}/3/0/4?cburl=${receiver.url}`);
  await survivor.api.get(`/api/rest/${name}/3/0/9?cburl=${receiver.url}`);
  await device.nextRequest();

  return async () => {
    const twin = Object.assign(await TestDevice.open(t, survivor), { id: device.id });
    await until(async () => (await twin.update()).code === '2.04', 'a move');
    t.equal((await twin.serve(text('80'))).path, '/3/0/9', 'the Execute is not sent again');
    await until(() => receiver.calls.some(({ body }) => body.value === 80), 'the value');
    t.match(receiver.calls[0].body, { status: 'ERROR', reason: /may have run/ });
  };
}

t.test('loses nothing where the leader or the other node is killed', options, async (t) => {
  const random = seeded('node kills');
  const site = await ClusterSite.open(t, services);
  const traffic = await startLoad(t, site);
  const [failing, working] = traffic.destinations;

  for (let round = 0; round < 2 * SCALE; round++) {
    const { leader, follower } = await site.settled();
    const [victim, survivor] = round % 2 === 0 ? [leader, follower] : [follower, leader];
    const checkExecute = await leaveExecuteOpen(t, `rebooter-${round}`, { victim, survivor });
    // So that one destination has rows waiting in the outbox, and the other has calls under way.
    if (round % 4 === 0) failing.fail = resetConnection;
    await traffic.progress(20 + random(100), 5);
    await pause(random(10));
    await victim.kill();
    failing.fail = undefined;

    t.equal((await site.settled()).leader.id, survivor.id, 'the survivor leads');
    await checkExecute();
    await traffic.progress(30, 5);
    const soFar = { values: [...traffic.values], requests: [...traffic.requests] };
    for (const destination of [working, failing]) await untilDelivered(soFar, destination);
    await victim.start();
    site.balancer.shareWith(victim.coapUrl);
  }
  await traffic.progress(30, 5);
  await checkLoad(t, traffic);
});

t.test('a single node with no Redis loses nothing in a kill', options, async (t) => {
  const random = seeded('single kills');
  const alone = { nodeCount: 1, hasWorker: false, env: { SCAMPI_REDIS_URL: '' } };
  const site = await ClusterSite.open(t, services, alone);
  const traffic = await startLoad(t, site);
  for (let round = 0; round < SCALE; round++) {
    await traffic.progress(20 + random(100), 5);
    await site.nodes[0].kill();
    await site.nodes[0].start();
  }
  await traffic.progress(30, 5);
  await checkLoad(t, traffic);
});
