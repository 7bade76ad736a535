import t from 'tap';
import { openJobQueue } from '#dist/workers/open-queue.js';
import { DELIVERY_JOB } from '#dist/workers/delivery/job.js';
import { systemClock } from '#dist/server/support/clock.js';
import { SecretBox } from '#dist/server/support/secret-box.js';
import { basic } from '../helpers/api.js';
import { freeTcpPort, silentLogger } from '../helpers/basics.js';
import { runCommand } from '../helpers/command.js';
import { startReceiver } from '../helpers/receiver.js';
import { redisMissing, startRedis } from '../helpers/redis.js';

t.test('a worker with no Redis or no key ends with one line', async (t) => {
  for (const [env, missing] of [
    [{}, 'SCAMPI_REDIS_URL'],
    [{ SCAMPI_REDIS_URL: `redis://127.0.0.1:${await freeTcpPort()}` }, 'SCAMPI_SECRET_KEY'],
  ]) {
    const worker = runCommand(t, ['worker'], env);
    t.equal(await worker.exited, 1);
    t.match(worker.output, new RegExp(`^scampi: .*${missing}.*\n$`));
  }
});

t.test('a worker delivers, and exits 0 on SIGTERM', { skip: redisMissing }, async (t) => {
  const redisUrl = (await startRedis(t)).url;
  const receiver = await startReceiver(t);
  const key = 'ab'.repeat(32);
  const worker = runCommand(t, ['worker'], { SCAMPI_REDIS_URL: redisUrl, SCAMPI_SECRET_KEY: key });
  await worker.printed(/worker is ready/);

  // A server's end of the queue that delivers nothing itself, so only the worker can.
  const secrets = new SecretBox(Buffer.from(key, 'hex'));
  const queue = await openJobQueue({
    redisUrl,
    secrets,
    role: 'server',
    clock: systemClock,
    logger: silentLogger,
  });
  const authorization = basic('me', 'secret');
  const destination = {
    key: 'one',
    method: 'POST',
    url: receiver.url,
    sealedAuthorization: secrets.seal(authorization),
  };
  const messages = [{ messageId: 'first', body: '{"value":1}' }];
  const result = await queue
    .run(DELIVERY_JOB, { destination, messages })
    .finally(() => queue.close());
  t.strictSame(result, { delivered: 1 });
  t.hasStrict(receiver.calls, [
    { headers: { 'webhook-id': 'first', authorization }, body: { value: 1 } },
  ]);
  t.equal(await worker.stop(), 0);
});
