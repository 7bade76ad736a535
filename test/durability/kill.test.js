import { setTimeout as pause } from 'node:timers/promises';
import t from 'tap';
import { onBothQueues } from './installation.js';
import { checkPromise } from './promise.js';
import { SCALE, seeded } from './run.js';
import { resetConnection, startDestination, Traffic } from './traffic.js';

const KILLS = 3 * SCALE;

async function killUnderLoad(t, site) {
  const random = seeded('kills');
  const destinations = [await startDestination(t), await startDestination(t)];
  const traffic = await Traffic.open(t, site, { sensorCount: 16, destinations });
  for (const destination of destinations) destination.fail = resetConnection;
  traffic.start();

  for (let kill = 1; kill <= KILLS; kill++) {
    await traffic.progress(1 + random(200));
    await pause(random(10));
    await site.kill();
    // The receivers are back for the last third, so that kills also meet deliveries under way.
    if (kill === 2 * SCALE) for (const destination of destinations) destination.fail = undefined;
    if (random(4) === 0) {
      site.launch();
      await pause(random(1000));
      await site.kill();
    }
    await site.start();
  }
  await traffic.stop();
  await checkPromise(t, traffic);
}

onBothQueues(t, `loses nothing in ${KILLS} kills under load`, killUnderLoad, { always: true });
