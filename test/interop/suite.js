import { bootstrapScenarios } from './scenarios/bootstrap.js';
import { firmwareScenarios } from './scenarios/firmware.js';
import { managementScenarios } from './scenarios/management.js';
import { registrationScenarios } from './scenarios/registration.js';
import { reportingScenarios } from './scenarios/reporting.js';
import { securityScenarios } from './scenarios/security.js';
import { valueScenarios } from './scenarios/values.js';
import { openSession } from './session.js';

/**
 * A scenario has a `title` and `run(t, session)`. It is skipped for a client that `lacks` what it
 * `needs`. With `alone` it gets a server of its own, with the settings `env`, and starts the client.
 */
const SCENARIOS = [
  ...valueScenarios,
  ...managementScenarios,
  ...reportingScenarios,
  ...registrationScenarios,
  ...bootstrapScenarios,
  ...securityScenarios,
  ...firmwareScenarios,
];

const TIMEOUT_MS = 600_000;
const SHOWN_OUTPUT_CHARACTERS = 1500;

function play(t, client, { title, needs = [], run }, sessionFor) {
  const gap = needs.map((need) => client.lacks[need]).find(Boolean);
  return t.test(title, { skip: gap, timeout: TIMEOUT_MS }, async (t) => {
    const session = await sessionFor(t);
    await run(t, session).catch((error) => t.error(error));
    if (!t.passing()) t.comment(session.program?.output.slice(-SHOWN_OUTPUT_CHARACTERS));
  });
}

export function testClient(t, client) {
  const skip = !process.env[client.variable] && `${client.variable} is not set`;
  const options = { skip, timeout: TIMEOUT_MS };
  t.setTimeout(TIMEOUT_MS);

  t.test(`${client.name}, once registered`, options, async (t) => {
    const session = await openSession(t, client);
    await session.start();
    await client.prepare?.(session);
    for (const scenario of SCENARIOS.filter(({ alone }) => !alone)) {
      await play(t, client, scenario, async () => {
        await client.restore?.(session);
        return session;
      });
    }
  });

  t.test(`${client.name}, from its start`, options, async (t) => {
    for (const scenario of SCENARIOS.filter(({ alone }) => alone)) {
      await play(t, client, scenario, (t) => openSession(t, client, scenario.env));
    }
  });
}
