import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { block, SENSOR, sendOf, startWithClients, text, unasked } from '../helpers/device-side.js';
import { startReceiver } from '../helpers/receiver.js';

const scampi = await startWithClients(t);
const { api, clock } = scampi;

const TEMPERATURE = '/3303/0/5700';
const valuesOf = async (client) => (await client.history(TEMPERATURE)).values;

/** A client whose temperature is observed. `notify` lets a second pass first. */
async function sensor(firstNumber = 0) {
  const client = await scampi.client({ links: SENSOR });
  const observe = await client.acceptObserve(text('20', { observe: firstNumber }));
  async function notify(...message) {
    await clock.advance({ seconds: 1 });
    return client.device.notify(observe, ...message);
  }
  return { ...client, observe, notify };
}

async function addObserver(t, { url }, path) {
  const receiver = await startReceiver(t);
  const { body } = await api.post(`${url}${path}/co`, { durl: receiver.host, proto: 'http' });
  return { id: body.id, receiver, next: async () => (await receiver.next()).body };
}

t.test('keeps notifications, confirmable or not (int-301)', async (t) => {
  const client = await sensor();
  const { device, observe } = client;
  t.has(observe, { code: '0.01', path: TEMPERATURE, observe: 0, accept: 11542 });
  t.has(await client.notify(1, '21.5'), { type: 'ACK', code: '0.00' });
  await clock.advance({ seconds: 1 });
  device.send({ type: 'NON', code: '2.05', token: observe.token, observe: 2, ...text('22') });
  await eventually(async () => (await client.cached(TEMPERATURE)) === 22);
  t.equal((await client.notify(3, '', { code: '2.03' })).type, 'ACK');
  t.strictSame(await valuesOf(client), [20, 21.5, 22]);
  t.strictSame(await unasked(device), []);
});

t.test("resets a notification under an unknown token, or another client's", async (t) => {
  const [client, other] = [await sensor(), await sensor()];
  t.equal((await client.device.notify({ token: 'abcd' }, 1, '1')).type, 'RST');
  const sent = other.device.send({
    type: 'NON',
    code: '2.05',
    token: client.observe.token,
    observe: 1,
    ...text('1'),
  });
  t.equal((await other.device.answerTo(sent)).type, 'RST');
  t.strictSame([await valuesOf(client), await valuesOf(other)], [[20], [20]]);
});

t.test('X01: a doubled notification or Send is one row and one delivery', async (t) => {
  const client = await sensor();
  const { device, observe } = client;
  const observer = await addObserver(t, client, TEMPERATURE);
  for (const message of [
    { code: '2.05', token: observe.token, observe: 1, ...text('21') },
    sendOf([{ n: TEMPERATURE, v: 22 }]),
  ]) {
    await clock.advance({ seconds: 1 });
    const sent = device.send(message);
    const answer = await device.answerTo(sent);
    await clock.advance({ seconds: 3 });
    device.sendBytes(sent.bytes);
    t.strictSame(await device.answerTo(sent), answer);
  }
  await client.notify(2, '23');
  t.strictSame(await valuesOf(client), [20, 21, 22, 23]);
  for (const value of ['20', '21', '22', '23']) t.equal((await observer.next()).value, value);
});

t.test('N01: the counter wraps, and a late notification does not replace the newest', async (t) => {
  const client = await sensor(16_777_214);
  await client.notify(1, '22');
  t.equal((await client.notify(16_777_215, '21')).type, 'ACK');
  t.equal(await client.cached(TEMPERATURE), 22);
  t.strictSame(await valuesOf(client), [20, 21, 22]);
});

t.test('N01: a number that stays counts, and after 128 s so does a lower one', async (t) => {
  const client = await sensor(250);
  await client.notify(250, '21');
  t.equal(await client.cached(TEMPERATURE), 21);
  await clock.advance({ minutes: 3 });
  await client.notify(5, '22');
  t.equal(await client.cached(TEMPERATURE), 22);
});

const NAME = '/3/0/0';
const part = (letter, option, etag) => {
  const block2 = block(option);
  return text(letter.repeat(block2.more ? block2.size : 2), { block2, etag });
};

/** A client whose observed name has changed, and the server's request for its second block. */
async function halfNotified(etag) {
  const client = await scampi.client();
  await api.post(`${client.url}${NAME}/observe`);
  const observe = await client.acceptObserve(text('old', { observe: 5 }));
  async function notify(number, content) {
    await clock.advance({ seconds: 1 });
    return client.device.notify(observe, number, undefined, content);
  }
  await notify(7, part('a', '0/1/64', etag));
  const stored = () =>
    eventually(async () => {
      const values = (await client.history(NAME)).values.slice(1);
      return values.length > 0 && values;
    });
  return { ...client, observe, notify, stored, fetch: await client.device.nextRequest() };
}

t.test('N02: the rest of a notification is fetched apart from the observation', async (t) => {
  const { device, observe, fetch, notify, stored } = await halfNotified('01');
  t.has(fetch, { code: '0.01', path: NAME, accept: observe.accept, block2: block('1/0/64') });
  t.equal(fetch.observe, undefined);
  t.not(fetch.token, observe.token);
  device.reply(fetch, part('a', '1/0/64', '01'));
  t.strictSame(await stored(), ['a'.repeat(66)]);
  t.equal((await notify(8, text('next'))).type, 'ACK');
});

t.test('N02: blocks with two ETags are never joined', async (t) => {
  const { device, fetch, stored } = await halfNotified('01');
  device.reply(fetch, part('b', '1/0/64', '02'));
  t.strictSame((await device.serve(part('b', '0/1/64', '02'))).block2, block('0/0/64'));
  await device.serve(part('b', '1/0/64', '02'));
  t.strictSame(await stored(), ['b'.repeat(66)]);
});

t.test('N02: nor are they where only the later blocks have ETags', async (t) => {
  const { device, fetch, stored } = await halfNotified();
  device.reply(fetch, part('a', '1/1/64', '01'));
  await device.serve(part('b', '2/0/64', '02'));
  await device.serve(part('b', '0/0/64', '02'));
  t.strictSame(await stored(), ['bb']);
});

t.test('N02: a newer notification ends the fetching of an older one', async (t) => {
  const { device, fetch, notify, stored } = await halfNotified();
  await notify(8, part('b', '0/1/64'));
  device.reply(fetch, part('x', '1/0/64'));
  await device.serve(part('b', '1/0/64'));
  t.strictSame(await stored(), ['b'.repeat(66)]);
});

t.test('N02: a late notification does not end the fetching of a newer one', async (t) => {
  const { device, fetch, notify, stored } = await halfNotified();
  t.equal((await notify(6, part('x', '0/1/64'))).type, 'ACK');
  device.reply(fetch, part('a', '1/0/64'));
  t.strictSame(await stored(), ['a'.repeat(66)]);
  t.strictSame(await unasked(device), []);
});

t.test('N02: a notification between the blocks of the first answer stands alone', async (t) => {
  const client = await scampi.client();
  const { device } = client;
  await api.post(`${client.url}${NAME}/observe`);
  const observe = await device.serve({ ...part('a', '0/1/64'), observe: 0 });
  const fetch = await device.nextRequest();
  await device.notify(observe, 1, 'new');
  device.reply(fetch, part('b', '1/0/64'));
  await client.read('/3/0/9', text('64'));
  t.strictSame((await client.history(NAME)).values, ['new']);
});

t.test('N02: a rest that cannot be had is an event, and the observation goes on', async (t) => {
  const { device, fetch, notify, stored, events } = await halfNotified('01');
  device.reply(fetch, part('b', '1/0/64', '02'));
  await device.serve({ code: '5.03' });
  t.match(await eventually(async () => (await events())[1]), { reason: /broke off with 5\.03/ });
  await notify(8, text('next'));
  t.strictSame(await stored(), ['next']);
});

t.test('N03: a 4.04 ends the observation, which the next registration sets up again', async (t) => {
  const client = await scampi.client();
  const { device, ep } = client;
  const observer = await addObserver(t, client, '/3303/1/5700');
  const observe = await client.acceptObserve();
  await observer.next();
  t.equal((await device.exchange({ code: '4.04', token: observe.token })).type, 'ACK');
  t.has(await observer.next(), { operation: 'observe', status: 'ERROR', code: '4.04' });
  t.equal((await device.notify(observe, 1, '21')).type, 'RST');
  await device.update();
  t.strictSame(await unasked(device), []);
  await device.register(ep);
  t.has(await client.acceptObserve(), { path: '/3303/1/5700', observe: 0 });
});

t.test('N03: a 2.05 with no Observe option gives its value, and a failure', async (t) => {
  const client = await scampi.client();
  const observer = await addObserver(t, client, '/3/0/9');
  await client.device.serve(text('64'));
  t.has(
    [await observer.next(), await observer.next()],
    [{ value: '64' }, { operation: 'observe', status: 'ERROR' }],
  );
  t.equal(await client.cached('/3/0/9'), 64);
  t.has(await client.observations(), [{ status: 'STOPPED' }]);
});

t.test('N03: an Observe that met silence is sent again after the next Update', async (t) => {
  const client = await scampi.client();
  const { device } = client;
  const observer = await addObserver(t, client, '/3/0/9');
  const first = await device.nextRequest();
  await clock.advance({ seconds: 93 });
  for (let repeat = 0; repeat < 4; repeat++) await device.nextRequest();
  t.has(await observer.next(), { operation: 'observe', reason: 'The device did not answer' });
  await device.update();
  t.equal((await client.acceptObserve()).token, first.token);
});

t.test(
  'N04: observers share one Observe, whose cancel differs in nothing else (int-303)',
  async (t) => {
    const client = await scampi.client({ lwm2m: '1.1' });
    const { device, url } = client;
    const first = await addObserver(t, client, TEMPERATURE);
    await device.serve({ code: '4.06' });
    const observe = await client.acceptObserve();
    const second = await addObserver(t, client, TEMPERATURE);
    await api.delete(`${url}${TEMPERATURE}/co/${first.id}`);
    await device.notify(observe, 1, '21');
    t.strictSame([(await second.next()).value, (await second.next()).value], ['20', '21']);
    t.strictSame(await unasked(device), []);

    await api.delete(`${url}${TEMPERATURE}/observe`);
    const cancel = await device.serve(text('21'));
    t.strictSame(cancel, { ...observe, observe: 1, id: cancel.id, bytes: cancel.bytes });
    t.equal(cancel.accept, 110);
    t.equal((await device.notify(observe, 2, '22')).type, 'RST');
  },
);

t.test('a notification that crosses the cancel gets a Reset (int-302)', async (t) => {
  const client = await sensor();
  const cancelled = api.delete(`${client.url}${TEMPERATURE}/observe?wait=true`);
  const cancel = await client.device.nextRequest();
  t.equal((await client.notify(1, '21')).type, 'RST');
  client.device.reply(cancel, text('21'));
  t.equal((await cancelled).status, 200);
  t.strictSame(await valuesOf(client), [20]);
});

t.test('an undecodable notification is a failure and an event; the next one counts', async (t) => {
  const client = await sensor();
  const observer = await addObserver(t, client, TEMPERATURE);
  await observer.next();
  t.equal((await client.notify(1, 'warm')).type, 'ACK');
  const { reason } = await observer.next();
  t.match(reason, /^Cannot read text for \/3303\/0\/5700: .*warm/);
  t.has((await client.events()).at(-1), { event: 'DECODE_ERROR', reason });
  await client.notify(2, '21');
  t.strictSame(await valuesOf(client), [20, 21]);
});

t.test('after a restart old tokens and registrations work at once', async (t) => {
  const client = await sensor(900);
  const { device, observe, url } = client;
  await scampi.restart();
  t.equal((await client.notify(1, '21')).type, 'ACK');
  await clock.advance({ seconds: 1 });
  t.equal((await device.exchange(sendOf([{ n: TEMPERATURE, v: 22 }]))).code, '2.04');
  t.equal((await device.update()).code, '2.04');
  t.strictSame(await valuesOf(client), [20, 21, 22]);
  t.strictSame(await unasked(device), []);
  await api.delete(`${url}${TEMPERATURE}/observe`);
  t.has(await device.serve(text('22')), { observe: 1, token: observe.token, accept: 11542 });
});
