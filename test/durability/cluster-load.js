import { checkPromise } from './promise.js';
import { startDestination, Traffic } from './traffic.js';

export async function startLoad(t, site) {
  const destinations = [await startDestination(t), await startDestination(t)];
  const traffic = await Traffic.open(t, site, { sensorCount: 8, destinations });
  traffic.start({ pauseMs: 120 });
  return traffic;
}

/** Stops the load, and checks the promise and the logs. */
export async function checkLoad(t, traffic, expectedFaults) {
  await traffic.stop();
  // Requests wait for a device that has not spoken at its new node yet.
  await Promise.all(traffic.sensors.map((sensor) => sensor.update()));
  await checkPromise(t, traffic);
  t.strictSame(traffic.site.faultsLogged(expectedFaults), [], 'no node logs a fault of its own');
}
