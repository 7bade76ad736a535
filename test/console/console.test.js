// One browser and one server for all; each part has devices of its own.
import t from 'tap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { systemClock } from '#dist/server/support/clock.js';
import { startReceiver } from '../helpers/receiver.js';
import { startScampi } from '../helpers/scampi.js';
import { accessTests } from './access.js';
import { adminTests } from './admin.js';
import { chromiumMissing, launch, visit } from './browser.js';
import { contextTests } from './context.js';
import { deviceTests } from './device.js';
import { firmwareTests } from './firmware.js';
import { fleetTests } from './fleet.js';
import { observerTests } from './observers.js';
import { ruleTests } from './rules.js';

const SETTINGS = { SCAMPI_AWAKE_SECONDS: '1', SCAMPI_MAX_FIRMWARE_BYTES: '100000' };

t.setTimeout(170_000);

t.test('the console', { skip: chromiumMissing }, async (t) => {
  // The page asks for ranges by the browser's clock, so the server needs the real one.
  const scampi = await startScampi(t, SETTINGS, { clock: systemClock });
  const receiver = await startReceiver(t);
  const browser = await launch();
  t.teardown(() => browser.close());

  async function simulate(endpoint, options) {
    const device = new SimulatedDevice({
      endpoint,
      serverUrl: scampi.coapUrl,
      intervalSeconds: 0,
      ...options,
    });
    t.teardown(() => device.stop());
    await device.start();
    return device;
  }

  const admin = await visit(browser, scampi.httpUrl);
  await admin.page.goto('/');
  await admin.logIn();
  await admin.heading('Fleet').waitFor();

  /** Runs `act` at `address` as the admin; with `visitor`, in a new context that is not logged in. */
  const test = (title, address, act, visitor) =>
    t.test(title, async (t) => {
      const user = visitor ? await visit(browser, scampi.httpUrl, visitor) : admin;
      if (visitor) t.teardown(() => user.close());
      await user.page.goto(`/#/${address}`);
      await act(t, user);
      t.strictSame(
        user.faults.splice(0),
        [],
        'no script error, policy breach, outside request or dialog',
      );
    });

  // The fleet comes first, while it is empty. Context and rules come last: they restart with faces.
  for (const part of [
    fleetTests,
    accessTests,
    deviceTests,
    observerTests,
    adminTests,
    firmwareTests,
    contextTests,
    ruleTests,
  ]) {
    await part({ test, scampi, simulate, receiver });
  }
});
