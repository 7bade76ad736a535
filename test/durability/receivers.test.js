import t from 'tap';
import { onBothQueues } from './installation.js';
import { checkPromise, untilDelivered } from './promise.js';
import { SCALE, times, until } from './run.js';
import { resetConnection, startDestination, Traffic } from './traffic.js';

onBothQueues(
  t,
  'a receiver that hangs, resets or answers 429 holds up no other',
  async (t, site) => {
    const destinations = await Promise.all(times(4, () => startDestination(t)));
    const [working, hanging, resetting, busy] = destinations;
    const traffic = await Traffic.open(t, site, { sensorCount: 4, destinations });
    await until(() => destinations.every(({ arrived }) => arrived.length > 0), 'the first values');

    const held = [];
    hanging.fail = (response) => held.push(response);
    resetting.fail = resetConnection;
    busy.fail = (response) => response.writeHead(429, { 'retry-after': '1' }).end();
    const failing = [hanging, resetting, busy];
    traffic.start();
    await until(
      () => failing.every(({ calls, arrived }) => calls.length > arrived.length),
      'tries',
    );
    await traffic.progress(50 * SCALE);
    await traffic.stop();
    await t.resolves(untilDelivered(traffic, working), 'all arrives while the others fail');

    for (const destination of failing) destination.fail = undefined;
    held.forEach(resetConnection);
    await checkPromise(t, traffic);
  },
);
