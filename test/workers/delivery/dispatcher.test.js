import t from 'tap';
import { eventually, freeTcpPort } from '../../helpers/basics.js';
import { startReceiver } from '../../helpers/receiver.js';
import { answer, numbersAt, onBothBackEnds, range, secrets, setUpDeliveries } from '../fixtures.js';

onBothBackEnds(t, (t, redisUrl) => {
  async function start(t, options) {
    const receiver = await startReceiver(t);
    const parts = await setUpDeliveries(t, { redisUrl, ...options });
    await parts.dispatcher.start();
    return { ...parts, receiver, url: receiver.url };
  }

  t.test('posts JSON with its id and credentials', async (t) => {
    const { add, receiver, url } = await start(t);
    const sealedAuthorization = secrets.seal('Basic dTpw');
    await add({ url: `${url}/co?a=1`, sealedAuthorization }, { n: 1, text: 'Añil' });
    t.hasStrict(await receiver.next(), {
      method: 'POST',
      url: '/co?a=1',
      body: { n: 1, text: 'Añil' },
      headers: {
        'content-type': 'application/json',
        'webhook-id': 'message-1',
        authorization: 'Basic dTpw',
      },
    });
  });

  t.test('puts the fields of a GET in the query', async (t) => {
    const { add, receiver, url } = await start(t);
    await add({ url: `${url}/co?a=b+c`, method: 'GET' }, { n: 1, s: 'x &y=#', m: { 0: true } });
    const call = await receiver.next();
    t.equal(call.url, '/co?a=b+c&n=1&s=x%20%26y%3D%23&m=%7B%220%22%3Atrue%7D');
    t.strictSame([call.body, call.headers['content-type']], [undefined, undefined]);
  });

  t.test('keeps the order across batches and commits', async (t) => {
    const { add, receiver, url, drained } = await start(t);
    await add(url, ...range(300));
    for (const n of range(30)) await add(url, 300 + n);
    await drained();
    t.strictSame(numbersAt(receiver), range(330));
  });

  t.test('goes on from the message that failed, backing off to five minutes', async (t) => {
    const { add, receiver, url, clock, nextRetry, outbox, drained } = await start(t);
    receiver.respond = (call, response) => answer(call.body.n === 1 ? 500 : 200)(call, response);
    await add(url, 0, 1, 2);
    for (const seconds of [1, 2, 4, 8, 16, 32, 64, 128, 256, 300]) {
      const ms = await nextRetry();
      t.ok(ms >= seconds * 750 && ms <= seconds * 1000, `waits up to ${seconds} s`);
      await clock.advance({ ms });
    }
    const ms = await nextRetry();
    const [first] = await outbox.waiting(secrets.digest(url), 1);
    t.hasStrict(first, { attempts: 11, lastError: 'The receiver answered 500' });
    receiver.respond = answer(204);
    await clock.advance({ ms });
    await drained();
    t.strictSame(numbersAt(receiver), [0, ...Array(12).fill(1), 2]);
  });

  t.test('honours Retry-After, but starts afresh at boot', async (t) => {
    const { add, receiver, url, nextRetry, drained, dispatcher, newDispatcher, clock } =
      await start(t);
    receiver.respond = answer(429, { 'retry-after': '120' });
    await add(url, 0);
    t.equal(await nextRetry(), 120_000);
    await add(url, 1);
    await dispatcher.stop();
    t.strictSame(clock.pending, []);
    receiver.respond = answer(200);
    await newDispatcher().start();
    await drained();
    t.strictSame(numbersAt(receiver), [0, 0, 1]);
  });

  t.test('keeps what is a day old as dead, and logs only the origin', async (t) => {
    const { add, clock, nextRetry, outbox, logs, dispatcher, newDispatcher } = await start(t);
    const origin = `http://127.0.0.1:${await freeTcpPort()}`;
    const url = `${origin}/hunter2?token=hunter2`;
    await dispatcher.stop();
    await add(url, 0, 1);
    await clock.advance({ hours: 25 });
    await add(url, 2);
    await newDispatcher().start();
    await nextRetry();
    t.strictSame(await outbox.dead(9), [], 'not at the first try after a halt');
    await clock.advance({ minutes: 5 });
    await eventually(() => logs.some(({ count }) => count === 2));
    const dead = await outbox.dead(9);
    t.strictSame(
      dead.map(({ messageId }) => messageId),
      ['message-0', 'message-1'],
    );
    t.equal(dead[0].lastError, 'The call failed (ECONNREFUSED)');
    t.equal(logs[0].origin, origin);
    t.notMatch(JSON.stringify(logs), /hunter2/);
  });

  t.test('sets a message that gets 400 aside, and sends the next at once', async (t) => {
    const { add, receiver, url, outbox, drained } = await start(t);
    receiver.respond = (call, response) => answer(call.body.n === 1 ? 400 : 200)(call, response);
    await add(url, 0, 1, 2);
    await drained();
    t.strictSame(numbersAt(receiver), [0, 1, 2]);
    const dead = await outbox.dead(9);
    t.equal(dead.length, 1);
    t.hasStrict(dead[0], { body: '{"n":1}', attempts: 1, lastError: 'The receiver answered 400' });
  });

  t.test('never calls a denied address, and gives up after an hour', async (t) => {
    const { add, receiver, url, outbox, drained, clock, nextRetry } = await start(t, {
      deny: ['127.0.0.0/8'],
    });
    await add(url, 0);
    await nextRetry();
    await clock.advance({ hours: 1 });
    await drained();
    t.match(await outbox.dead(9), [{ lastError: /denied by SCAMPI_OUTBOUND_DENY/ }]);
    t.equal(receiver.calls.length, 0);
  });

  t.test('lets no hanging host hold up another, however many URLs it has', async (t) => {
    const { add, receiver, url, drained } = await start(t);
    const hanging = await startReceiver(t);
    const held = [];
    hanging.respond = (_call, response) => held.push(response);
    await Promise.all(range(300).map((n) => add(`${hanging.url}/${n}`, n)));
    await eventually(() => held.length >= 256);
    await add(url, 7);
    t.equal((await receiver.next()).body.n, 7);
    t.equal(held.length, 256);
    hanging.respond = answer(200);
    for (const response of held) response.end();
    await drained();
  });

  t.test('records what is in flight when it stops, and begins no more', async (t) => {
    const { add, receiver, url, outbox, dispatcher, processor } = await start(t);
    let held;
    receiver.respond = (_call, response) => (held = response);
    await add(url, 0, 1);
    await receiver.next();
    const stopped = Promise.all([dispatcher.stop(), processor.close()]);
    held.end();
    await stopped;
    const waiting = await outbox.waiting(secrets.digest(url), 9);
    t.strictSame(
      waiting.map(({ body }) => body),
      ['{"n":1}'],
    );
  });

  t.test('sends nothing twice while the store cannot record it', async (t) => {
    let full = true;
    const wrapOutbox = (outbox) => ({
      ...outbox,
      remove: (ids) => (full ? Promise.reject(new Error('The disk is full')) : outbox.remove(ids)),
    });
    const { add, receiver, url, clock, nextRetry, drained } = await start(t, { wrapOutbox });
    await add(url, 0, 1);
    await clock.advance({ ms: await nextRetry() });
    const ms = await nextRetry();
    full = false;
    await clock.advance({ ms });
    await drained();
    t.strictSame(numbersAt(receiver), [0, 1]);
  });
});

t.test('stops although a receiver hangs, and keeps the delivery', async (t) => {
  const { add, outbox, dispatcher, processor } = await setUpDeliveries(t);
  const receiver = await startReceiver(t);
  receiver.respond = () => {};
  await add(receiver.url, 0);
  await dispatcher.start();
  await receiver.next();
  await Promise.all([dispatcher.stop(), processor.close()]);
  t.match(await outbox.waiting(secrets.digest(receiver.url), 9), [{ lastError: /shutdown/ }]);
});
