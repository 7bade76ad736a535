import t from 'tap';
import { clusterMissing, startServices } from '../helpers/cluster.js';
import { TestDevice } from '../helpers/device.js';
import { SENSOR, sendOf, text } from '../helpers/device-side.js';
import { checkLoad, startLoad } from './cluster-load.js';
import { ClusterSite } from './cluster-site.js';
import { SCALE, seeded, times } from './run.js';
import { TEMPERATURE } from './sensor.js';

const options = { skip: clusterMissing };

/** A device of this node, beside the load, that shows each answer. */
async function openProbe(t, node, name) {
  const device = await TestDevice.open(t, node);
  await device.register(name, { links: SENSOR, lwm2m: '1.1' });
  await device.serve(text('0', { observe: 0 }));
  await device.update();
  return device;
}

t.test('nodes outlast a PostgreSQL or a Redis that is away', options, async (t) => {
  const random = seeded('service outages');
  const services = await startServices(t);
  const { postgres, redis } = services;
  const site = await ClusterSite.open(t, services);
  const allHealth = (status) => Promise.all(site.nodes.map((node) => node.untilHealth(status)));
  const probes = await Promise.all(site.nodes.map((node) => openProbe(t, node, `at-${node.id}`)));
  const traffic = await startLoad(t, site);

  for (const crash of times(2 * SCALE, (index) => index % 2 === 1)) {
    await traffic.progress(20 + random(100), 5);
    await postgres.stop({ crash });
    for (const { faults } of await allHealth(503)) {
      t.match(faults, { storage: /^PostgreSQL at 127\.0\.0\.1:\d+ / }, '/health says why');
    }
    const [valueCount, requestCount] = [traffic.values.length, traffic.requests.length];
    for (const probe of probes) {
      const answers = [
        await probe.update(),
        await probe.exchange(sendOf([{ n: TEMPERATURE, v: 1 }])),
      ];
      t.match(answers, [{ code: '5.03' }, { code: '5.03' }], 'devices are told to come again');
    }
    t.equal((await site.api.post('/api/rest/spot-0/3/0/4')).status, 503, 'and so are callers');
    t.strictSame(
      [traffic.values.length, traffic.requests.length],
      [valueCount, requestCount],
      'nothing is acknowledged meanwhile',
    );
    await postgres.start();
    await allHealth(200);
    await site.settled();
  }
  for (const probe of probes) t.has(await probe.update(), { code: '2.04' });
  for (const { id } of site.nodes) {
    t.strictSame(
      await site.history(`at-${id}`, TEMPERATURE),
      [0],
      'what was refused is not stored',
    );
  }

  for (const keepData of times(SCALE, (index) => index % 2 === 1)) {
    await traffic.progress(20 + random(100), 5);
    await redis.stop({ keepData });
    for (const { faults } of await allHealth(503)) t.match(faults, { jobs: /^Redis at/ });
    await t.resolves(traffic.progress(30, 5), 'devices and callers are served without Redis');
    await redis.start();
    await allHealth(200);
  }
  await traffic.progress(30, 5);
  await checkLoad(t, traffic, /Nothing can be stored|Redis at/);
});
