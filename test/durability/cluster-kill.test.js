import { setTimeout as pause } from 'node:timers/promises';
import t from 'tap';
import { clusterMissing, startServices } from '../helpers/cluster.js';
import { checkLoad, startLoad } from './cluster-load.js';
import { ClusterSite } from './cluster-site.js';
import { untilDelivered } from './promise.js';
import { SCALE, seeded } from './run.js';
import { resetConnection } from './traffic.js';

const options = { skip: clusterMissing };
const services = clusterMissing ? undefined : await startServices(t);

t.test('loses nothing where the leader or the other node is killed', options, async (t) => {
  const random = seeded('node kills');
  const site = await ClusterSite.open(t, services);
  const traffic = await startLoad(t, site);
  const [failing, working] = traffic.destinations;

  for (let round = 0; round < 2 * SCALE; round++) {
    const { leader, follower } = await site.settled();
    const [victim, survivor] = round % 2 === 0 ? [leader, follower] : [follower, leader];
    // So that one destination has rows waiting in the outbox, and the other has calls under way.
    if (round % 4 === 0) failing.fail = resetConnection;
    await traffic.progress(20 + random(100), 5);
    await pause(random(10));
    await victim.kill();
    failing.fail = undefined;

    t.equal((await site.settled()).leader.id, survivor.id, 'the survivor leads');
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
