import t from 'tap';
import { onBothQueues } from './installation.js';
import { checkPromise } from './promise.js';
import { SCALE, seeded } from './run.js';
import { startDestination, Traffic } from './traffic.js';

/** Loses a fifth of the datagrams, doubles a fifth, and holds back a fifth for later ones to pass. */
function lossyLink(random) {
  const oneInFive = () => random(5) === 0;
  return (pass) => {
    if (oneInFive()) return;
    for (let copies = oneInFive() ? 2 : 1; copies > 0; copies--) {
      if (oneInFive()) setTimeout(pass, 1 + random(200));
      else pass();
    }
  };
}

onBothQueues(
  t,
  'on a bad link no value is stored twice, and each request ends',
  async (t, site) => {
    const destinations = [await startDestination(t)];
    const traffic = await Traffic.open(t, site, { sensorCount: 16, destinations });
    for (const sensor of traffic.sensors) sensor.link = lossyLink(seeded(sensor.name));
    traffic.start({ maxOpenRequests: 16 });
    await traffic.progress(150 * SCALE, 24 * SCALE);
    // The server repeats a request at each Update. Its own waits alone could add up to a minute.
    await traffic.stop({ keepUpdating: true });
    await checkPromise(t, traffic);
  },
);
