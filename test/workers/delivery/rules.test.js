import t from 'tap';
import { startJobs } from '#dist/server/cli/jobs.js';
import { loadSettings } from '#dist/server/cli/settings.js';
import { systemClock } from '#dist/server/support/clock.js';
import { withDeliveryRules } from '#dist/workers/delivery/index.js';
import { DELIVERY_JOB } from '#dist/workers/delivery/job.js';
import { EmbeddedQueue } from '#dist/workers/embedded-queue.js';
import { silentLogger, tempFolder } from '../../helpers/basics.js';
import { runCommand } from '../../helpers/command.js';
import { startReceiver } from '../../helpers/receiver.js';
import { redisMissing, startRedis } from '../../helpers/redis.js';
import { isSignedWith, openQueue, webhookSecret } from '../fixtures.js';

const LOOPBACK = ['127.0.0.0/8', '::1/128'];
/** The key of the fixtures' queues. */
const SCAMPI_SECRET_KEY = '01'.repeat(32);

const post = (queue, url) =>
  queue.run(DELIVERY_JOB, {
    destination: { key: 'one', method: 'POST', url },
    messages: [{ messageId: 'first', body: '{"value":1}' }],
  });

/** A real `scampi worker`, and a server's end of the queue that delivers nothing itself. */
async function startWorker(t, env) {
  const redisUrl = (await startRedis(t)).url;
  const worker = runCommand(t, ['worker'], {
    SCAMPI_REDIS_URL: redisUrl,
    SCAMPI_SECRET_KEY,
    ...env,
  });
  await worker.printed(/worker is ready/);
  const queue = await openQueue(t, { redisUrl });
  return {
    worker,
    receiver: await startReceiver(t),
    serverWith: (rules) => withDeliveryRules(queue, { deny: [], signingKeys: [], ...rules }),
  };
}

t.test("a worker with no settings follows the server's", { skip: redisMissing }, async (t) => {
  const { receiver, serverWith } = await startWorker(t);
  const byName = receiver.url.replace('127.0.0.1', 'localhost');
  const signingKeys = [Buffer.alloc(32, 1).toString('base64')];
  t.strictSame(await post(serverWith({ signingKeys }), byName), { delivered: 1 });
  t.ok(isSignedWith(webhookSecret(1), receiver.calls[0]));

  // The connection of the call above is still open.
  for (const url of [byName, receiver.url]) {
    t.hasStrict(await post(serverWith({ deny: LOOPBACK }), url), { failure: { denied: true } });
  }
  t.equal(receiver.calls.length, 1);
});

t.test("a worker's own deny list holds, but not its secret", { skip: redisMissing }, async (t) => {
  const { worker, receiver, serverWith } = await startWorker(t, {
    SCAMPI_OUTBOUND_DENY: '127.0.0.2',
    SCAMPI_WEBHOOK_SECRET: webhookSecret(2),
  });
  t.match(worker.output, /signs with the server's SCAMPI_WEBHOOK_SECRET/);
  const server = serverWith({ deny: ['127.0.0.3/32'] });
  const denied = receiver.url.replace('127.0.0.1', '127.0.0.2');
  t.hasStrict(await post(server, denied), { failure: { denied: true } });
  await post(server, receiver.url);
  t.equal((await receiver.next()).headers['webhook-signature'], undefined);
});

t.test("the server's jobs carry its deny list and its secrets", async (t) => {
  const env = {
    SCAMPI_SECRET_KEY,
    SCAMPI_OUTBOUND_DENY: LOOPBACK.join(),
    SCAMPI_WEBHOOK_SECRET: webhookSecret(1),
  };
  const settings = loadSettings(env, tempFolder());
  const { queue } = await startJobs(
    { settings, clock: systemClock, logger: silentLogger },
    'server',
  );
  t.teardown(() => queue.close());
  const inputs = t.capture(EmbeddedQueue.prototype, 'run');
  await post(queue, 'unused');
  t.strictSame(inputs.args()[0][1].rules, {
    deny: LOOPBACK,
    signingKeys: [Buffer.alloc(32, 1).toString('base64')],
  });
});
