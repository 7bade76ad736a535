import { Webhook } from 'standardwebhooks';
import { SecretBox } from '#dist/server/support/secret-box.js';
import { Dispatcher, processDeliveries } from '#dist/workers/delivery/index.js';
import { openJobQueue } from '#dist/workers/open-queue.js';
import { AddressGuard } from '#dist/workers/outbound/address-guard.js';
import { eventually, silentLogger } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { redisMissing, startRedis } from '../helpers/redis.js';
import { openStore } from '../helpers/store.js';

export const secrets = new SecretBox(Buffer.alloc(32, 1));
export const ANYWHERE = { name: 'anywhere', runs: 'anywhere' };
export const HERE = { name: 'here', runs: 'here' };

export async function openQueue(t, options = {}) {
  const defaults = { secrets, role: 'server', clock: new FakeClock(), logger: silentLogger };
  const queue = await openJobQueue({ ...defaults, ...options });
  t.teardown(() => queue.close());
  return queue;
}

/** Runs `suite(t, redisUrl)` without Redis, and with it. */
export function onBothBackEnds(t, suite) {
  t.test('embedded', async (t) => suite(t, undefined));
  t.test('on Redis', { skip: redisMissing }, async (t) => suite(t, (await startRedis(t)).url));
}

/** A promise that resolves when `open` is called. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, opened };
}

/** A store, a queue, the processor and a dispatcher that is not started yet. */
export async function setUpDeliveries(t, { redisUrl, deny = [], wrapOutbox = (it) => it } = {}) {
  const clock = new FakeClock();
  const logs = [];
  const log = (details, message) => logs.push({ ...details, message });
  const logger = { debug: log, info: log, warn: log, error: log };
  const store = await openStore(t);
  const queue = await openQueue(t, { redisUrl });
  // With a clock of its own, `clock` holds only the retries.
  const callClock = new FakeClock();
  const guard = new AddressGuard(deny);
  const processor = processDeliveries(queue, { guard, secrets, clock: callClock });
  const newDispatcher = () => {
    const dispatcher = new Dispatcher({ outbox: wrapOutbox(store.outbox), queue, clock, logger });
    t.teardown(() => Promise.all([dispatcher.stop(), processor.close()]));
    return dispatcher;
  };
  const toChange = (destination, body) => ({
    kind: 'delivery',
    delivery: {
      messageId: `message-${body.n}`,
      endpoint: 'spot-1',
      destination: { key: secrets.digest(destination.url), method: 'POST', ...destination },
      body: JSON.stringify(body),
      createdAt: clock.now(),
    },
  });
  return {
    ...{ clock, callClock, logs, queue, processor, newDispatcher },
    outbox: store.outbox,
    dispatcher: newDispatcher(),
    /** A destination may be just its URL, and a body just its `n`. */
    add(to, ...bodies) {
      const destination = typeof to === 'string' ? { url: to } : to;
      return store.commit(bodies.map((n) => toChange(destination, isNaN(n) ? n : { n })));
    },
    drained: () => eventually(async () => (await store.outbox.waitingDestinations()).length === 0),
    /** The milliseconds until the next retry, once one is planned. */
    nextRetry: () => eventually(() => clock.pending[0], 'a retry to be planned'),
  };
}

export const range = (length) => Array.from({ length }, (_, index) => index);
export const numbersAt = (receiver) => receiver.calls.map(({ body }) => body.n);
export const answer = (status, headers) => (_call, response) =>
  response.writeHead(status, headers).end();

export const webhookSecret = (byte) => `whsec_${Buffer.alloc(32, byte).toString('base64')}`;

/** By the library of Standard Webhooks. Its `verify` goes by the real time, and wants JSON. */
export function isSignedWith(secret, { headers, body }, payload = JSON.stringify(body)) {
  const sentAt = new Date(headers['webhook-timestamp'] * 1000);
  const expected = new Webhook(secret).sign(headers['webhook-id'], sentAt, payload);
  return headers['webhook-signature']?.split(' ').includes(expected) ?? false;
}
