import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import t from 'tap';
import { SecretBox } from '#dist/server/support/secret-box.js';
import { eventually, freeTcpPort } from '../../helpers/basics.js';
import { FakeClock } from '../../helpers/clock.js';
import { startReceiver } from '../../helpers/receiver.js';
import { redisMissing, startRedis } from '../../helpers/redis.js';
import { ANYWHERE, gate, HERE, numbersAt, openQueue, range, setUpDeliveries } from '../fixtures.js';

const test = (title, body) =>
  t.test(title, { skip: redisMissing }, async (t) => {
    const redis = await startRedis(t);
    await body(t, redis.url, redis);
  });

async function command(url, ...args) {
  const client = new Redis(url);
  return client.call(...args).finally(() => client.disconnect());
}

const keys = (url, pattern = '*') => command(url, 'keys', pattern);

function forkStuck(t, redisUrl, role) {
  const child = fork(new URL('stuck-process.js', import.meta.url), [redisUrl, role], {
    execArgv: [],
  });
  t.teardown(() => child.kill('SIGKILL'));
  const begun = once(child, 'message');
  return async function killInJob() {
    await begun;
    child.kill('SIGKILL');
    await once(child, 'exit');
  };
}

/** Lets each clock beat once, when its last beat has been answered. */
async function beat(...clocks) {
  for (const clock of clocks) {
    await eventually(() => clock.pending.length > 0);
    await clock.advance({ seconds: 1 });
  }
}

async function rejectsAsLost(t, job, clock, beatCount = 11) {
  const outcome = job.catch((error) => error);
  for (let count = 0; count < beatCount; count++) await beat(clock);
  t.match(await outcome, { name: 'UnavailableError', message: /lost/ });
}

t.test('stops the start with one line where Redis is unreachable', async (t) => {
  const port = await freeTcpPort();
  await t.rejects(openQueue(t, { redisUrl: `redis://:hunter2@127.0.0.1:${port}` }), {
    name: 'StartupError',
    message: new RegExp(`^Redis at 127.0.0.1:${port} cannot be used \\(ECONNREFUSED\\); check .*$`),
  });
});

t.test('starts only with the right password, and shows none', { skip: redisMissing }, async (t) => {
  const { url } = await startRedis(t, { password: 'right@/' });
  const { host } = new URL(url);
  for (const login of [':hunter2@', '']) {
    const error = await openQueue(t, { redisUrl: `redis://${login}${host}` }).catch((it) => it);
    t.match(error, { name: 'StartupError', message: /^.* refused the login; .*SCAMPI_REDIS_URL$/ });
    t.notMatch(error.message, /hunter2/);
  }
  t.equal((await openQueue(t, { redisUrl: url })).fault(), undefined);
});

test('lets a worker run shared jobs, but none meant for the server', async (t, redisUrl) => {
  const server = await openQueue(t, { redisUrl });
  const worker = await openQueue(t, { redisUrl, role: 'worker' });
  worker.process(ANYWHERE, async (n) => (n ? `worker ${n}` : Promise.reject(new Error('No luck'))));
  worker.process(HERE, async () => 'worker');
  server.process(HERE, async () => 'server');
  t.equal(await server.run(ANYWHERE, 1), 'worker 1');
  await t.rejects(server.run(ANYWHERE, 0), { message: 'No luck' });
  const ranIn = await Promise.all(range(20).map((n) => server.run(HERE, n)));
  t.strictSame(new Set(ranIn), new Set(['server']));

  await Promise.all([server.close(), worker.close()]);
  const left = (await keys(redisUrl)).filter((key) => !/:anywhere:[a-z-]+$/.test(key));
  t.strictSame(left, [], 'only the counters of the shared queue remain');
  const [events] = await keys(redisUrl, '*:events');
  t.ok((await command(redisUrl, 'xlen', events)) <= 2, 'and the events of the last job');
});

test('sends the jobs of one turn together, and ends each on its own', async (t, redisUrl) => {
  const server = await openQueue(t, { redisUrl });
  const [slow, failing, ...quick] = range(100).map((n) => server.run(ANYWHERE, n));
  const failed = t.rejects(failing, { message: 'No luck' });
  await eventually(async () => (await keys(redisUrl, '*-65')).length > 0);
  t.equal((await keys(redisUrl, '*:anywhere:*-[0-9]*')).length, 2);

  const worker = await openQueue(t, { redisUrl, role: 'worker' });
  const release = gate();
  worker.process(ANYWHERE, async (n) => {
    if (n === 1) throw new Error('No luck');
    return n === 0 ? release.opened : n;
  });
  t.strictSame(await Promise.all(quick), range(100).slice(2));
  await failed;
  release.open('at last');
  t.equal(await slow, 'at last');
});

test('gives a worker with another key nothing, and Redis no clear text', async (t, redisUrl) => {
  const clock = new FakeClock();
  const server = await openQueue(t, { redisUrl, clock });
  const secrets = new SecretBox(Buffer.alloc(32, 2));
  const stranger = await openQueue(t, { redisUrl, role: 'worker', secrets });
  stranger.process(ANYWHERE, async () => t.fail('took the job'));
  const job = server.run(ANYWHERE, 'token=hunter2');
  const jobKey = await eventually(async () => (await keys(redisUrl, '*-1'))[0]);
  t.notMatch(await command(redisUrl, 'hget', jobKey, 'data'), /hunter2/);
  await rejectsAsLost(t, job, clock);
  await eventually(async () => (await keys(redisUrl, jobKey)).length === 0);
});

test('waits for a long job of a worker, also while that closes', async (t, redisUrl) => {
  const clocks = [new FakeClock(), new FakeClock()];
  const server = await openQueue(t, { redisUrl, clock: clocks[0] });
  const worker = await openQueue(t, { redisUrl, clock: clocks[1], role: 'worker' });
  const [started, release] = [gate(), gate()];
  worker.process(ANYWHERE, () => (started.open(), release.opened));
  const job = server.run(ANYWHERE, 1);
  await started.opened;
  const closed = worker.close();
  for (let count = 0; count < 30; count++) await beat(...clocks);
  release.open('at last');
  t.equal(await job, 'at last');
  await closed;
});

test('rejects the job of a killed worker soon, and goes on', async (t, redisUrl) => {
  const clock = new FakeClock();
  const server = await openQueue(t, { redisUrl, clock });
  const killInJob = forkStuck(t, redisUrl, 'worker');
  const job = server.run(ANYWHERE, 1);
  await killInJob();
  await rejectsAsLost(t, job, clock, 4);
  server.process(ANYWHERE, async (n) => n);
  t.equal(await server.run(ANYWHERE, 2), 2);
});

test('neither runs nor keeps the jobs of a killed server', async (t, redisUrl) => {
  await forkStuck(t, redisUrl, 'server')();
  t.equal((await keys(redisUrl, '*-[12]')).length, 2);
  const server = await openQueue(t, { redisUrl });
  t.strictSame(await keys(redisUrl, '*:here.*'), []);
  const seen = [];
  for (const kind of [HERE, ANYWHERE]) {
    server.process(kind, async (input) => seen.push(input));
    await server.run(kind, 'new');
  }
  await eventually(async () => (await keys(redisUrl, '*-[12]')).length === 0);
  t.strictSame(seen, ['new', 'new']);
});

for (const keepData of [true, false]) {
  test(`recovers when Redis comes back ${keepData ? 'full' : 'empty'}`, async (t, redisUrl, redis) => {
    const server = await openQueue(t, { redisUrl });
    const [started, release] = [gate(), gate()];
    server.process(HERE, () => (started.open(), release.opened));
    const waiting = server.run(ANYWHERE, 'old').catch((error) => error);
    const running = server.run(HERE, 1);
    await started.opened;

    await redis.stop({ keepData });
    t.equal((await waiting).name, 'UnavailableError');
    t.match(server.fault(), /^Redis at 127.0.0.1:\d+ cannot be used/);
    await t.rejects(server.run(HERE, 2), { name: 'UnavailableError' });
    release.open('true outcome');
    t.equal(await running, 'true outcome');
    const seen = [];
    server.process(ANYWHERE, async (input) => seen.push(input));

    await redis.start();
    await eventually(() => !server.fault());
    await server.run(ANYWHERE, 'new');
    t.strictSame(seen, ['new']);
    t.equal(await server.run(HERE, 3), 'true outcome');
  });
}

test('says so while Redis takes no writes', async (t, redisUrl) => {
  const clock = new FakeClock();
  const server = await openQueue(t, { redisUrl, clock });
  await command(redisUrl, 'config', 'set', 'maxmemory', '1');
  await beat(clock);
  t.match(await eventually(() => server.fault()), /OOM/);
  await command(redisUrl, 'config', 'set', 'maxmemory', '0');
  await eventually(() => !server.fault());
});

for (const mishap of ['stop', 'freeze']) {
  test(`closes after a ${mishap} of Redis`, async (t, redisUrl, redis) => {
    const server = await openQueue(t, { redisUrl });
    server.process(HERE, async (n) => n);
    await server.run(HERE, 1);
    await redis[mishap]();
    const job = server.run(HERE, 2).catch((error) => error);
    await server.close();
    t.equal((await job).name, 'UnavailableError');
  });
}

test('delivers everything in order although Redis is wiped', async (t, redisUrl, redis) => {
  const { dispatcher, add, queue, clock, nextRetry, drained } = await setUpDeliveries(t, {
    redisUrl,
  });
  const receiver = await startReceiver(t);
  await dispatcher.start();
  await add(receiver.url, 0, 1);
  await drained();
  await redis.stop();
  await add(receiver.url, 2, 3);
  const ms = await nextRetry();
  await redis.start();
  await eventually(() => !queue.fault());
  await clock.advance({ ms });
  await drained();
  t.strictSame(numbersAt(receiver), range(4));
});
