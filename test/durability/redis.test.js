import t from 'tap';
import { redisMissing } from '../helpers/redis.js';
import { Installation } from './installation.js';
import { checkPromise } from './promise.js';
import { SCALE, seeded, times, until } from './run.js';
import { startDestination, Traffic } from './traffic.js';

const options = { skip: redisMissing };

t.test('the outbox makes up for a Redis that stops, or comes back empty', options, async (t) => {
  const random = seeded('outages');
  const site = await Installation.open(t, { onRedis: true });
  const destinations = [await startDestination(t), await startDestination(t)];
  const traffic = await Traffic.open(t, site, { sensorCount: 4, destinations });
  traffic.start({ pauseMs: 50 });

  for (const keepData of times(2 * SCALE, (index) => index % 2 === 0)) {
    await traffic.progress(1 + random(100));
    await site.redis.stop({ keepData });
    t.match((await site.untilHealth(503)).faults, { jobs: /^Redis at/ });
    await t.resolves(traffic.progress(30, 5), 'devices and callers are served meanwhile');
    await site.redis.start();
    await site.untilHealth(200);
  }
  await traffic.stop();
  await checkPromise(t, traffic);
});

t.test('the batches of a worker that is killed in a job are sent again', options, async (t) => {
  const site = await Installation.open(t, { onRedis: true });
  const destinations = await Promise.all(times(8, () => startDestination(t)));
  const traffic = await Traffic.open(t, site, { sensorCount: 8, destinations });
  traffic.start({ pauseMs: 50 });

  // The server runs jobs too, so this goes on until a kill has cut off a call.
  for (let cutOff = 0; cutOff < SCALE;) {
    const held = [];
    for (const destination of destinations) destination.fail = (response) => held.push(response);
    await until(() => held.length >= destinations.length / 2, 'calls under way');
    await site.worker.kill();
    await site.untilHealth(200);
    cutOff += held.filter((response) => response.destroyed).length;
    for (const destination of destinations) destination.fail = undefined;
    for (const response of held) response.writeHead(503).end();
    if (cutOff < SCALE) await site.startWorker();
  }
  await traffic.stop();
  await checkPromise(t, traffic);
});
