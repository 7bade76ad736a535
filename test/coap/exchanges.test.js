import t from 'tap';
import { CoapEndpoint } from '#dist/server/coap/endpoint.js';
import { UdpTransport } from '#dist/server/coap/udp.js';
import { pathTarget } from '#dist/server/lwm2m/target.js';
import { eventually, silentLogger } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { TestDevice } from '../helpers/device.js';
import { sendOf, startLwm2m, text, unasked } from '../helpers/device-side.js';
import { hex } from '../helpers/payloads.js';

const READ = { kind: 'read', path: [3, 0, 9] };
const TEMPERATURE = pathTarget([3303, 0, 5700]);
const valueOf = (outcome) => outcome.readings?.[0].value;

t.test('sends a request five times, at doubling waits, and then gives up', async (t) => {
  const { server, registration, device, clock } = await startLwm2m(t);
  const outcome = server.perform(registration, READ);
  const first = await device.nextRequest();
  const [firstWaitMs] = clock.pending;
  t.ok(firstWaitMs >= 2000 && firstWaitMs <= 3000);
  for (const factor of [1, 2, 4, 8]) {
    t.ok(Math.abs(clock.pending[0] - factor * firstWaitMs) < 1, `waits ${factor} times as long`);
    await clock.advance({ ms: clock.pending[0] });
    t.strictSame((await device.nextRequest()).bytes, first.bytes);
  }
  t.ok(Math.abs(clock.pending[0] - 16 * firstWaitMs) < 1);
  await clock.advance({ ms: clock.pending[0] });
  t.has(await outcome, { ok: false, cause: 'silence' });
  t.strictSame(await unasked(device), []);
});

t.test('sends a device one request at a time, each with its own id and token', async (t) => {
  const { server, registration, device } = await startLwm2m(t);
  const outcomes = [server.perform(registration, READ), server.perform(registration, READ)];
  const first = await device.nextRequest();
  t.strictSame(await unasked(device), []);
  device.reply(first, { type: 'RST', code: '0.00' });
  const second = await device.serve(text('64'));
  t.not(second.id, first.id);
  t.not(second.token, first.token);
  t.match(await Promise.all(outcomes), [{ cause: 'refused', reason: /Reset/ }, { ok: true }]);
});

t.test('takes an answer only from the peer that was asked, and under its token', async (t) => {
  const { server, registration, device, open } = await startLwm2m(t);
  const other = await open();
  const outcome = server.perform(registration, READ);
  const request = await device.nextRequest();
  other.reply(request, text('1'));
  other.reply(request, { type: 'RST', code: '0.00' });
  t.equal((await other.exchange({ code: '2.05', token: request.token, ...text('2') })).type, 'RST');
  device.reply({ ...request, token: 'ff' }, text('3'));
  device.reply(request, text('64'));
  t.equal(valueOf(await outcome), 64);
});

for (const [how, isAcknowledged, type] of [
  ['after an empty ACK', true, 'CON'],
  ['whose ACK was lost', false, 'CON'],
  ['that is not confirmable', true, 'NON'],
]) {
  t.test(`X02: a separate response ${how} ends the repeats, and is the result`, async (t) => {
    const { server, registration, device, clock } = await startLwm2m(t);
    const outcome = server.perform(registration, READ);
    const request = await device.nextRequest();
    if (isAcknowledged) {
      device.reply(request, { code: '0.00' });
      await device.sync();
      await clock.advance({ seconds: 10 });
    }
    const response = device.send({ type, code: '2.05', token: request.token, ...text('64') });
    t.equal(valueOf(await outcome), 64);
    device.sendBytes(response.bytes);
    for (let copy = 0; type === 'CON' && copy < 2; copy++) {
      t.has(await device.answerTo(response), { type: 'ACK', code: '0.00' });
    }
    await clock.advance({ seconds: 100 });
    t.strictSame(await unasked(device), []);
  });
}

t.test('X02: an ACK with nothing after it ends as a time-out', async (t) => {
  const { server, registration, device, clock } = await startLwm2m(t);
  const outcome = server.perform(registration, READ);
  await device.serve({ code: '0.00' });
  await device.sync();
  await clock.advance({ seconds: 93 });
  t.has(await outcome, { cause: 'silence' });
  t.strictSame(await unasked(device), []);
});

t.test('answers a request that is not confirmable in kind', async (t) => {
  const { device } = await startLwm2m(t);
  const { token } = device.send({ type: 'NON', code: '0.02', uriPath: ['rd', device.id] });
  t.has(await device.take((one) => one.token === token), { type: 'NON', code: '2.04' });
});

async function observed({ server, registration, device }) {
  const started = server.observe(registration, TEMPERATURE);
  const { token } = await device.serve(text('20', { observe: 0 }));
  await started;
  return { code: '2.05', token, observe: 1, ...text('21') };
}

const STORED = [
  [
    'a Register',
    'registered',
    '2.01',
    () => ({ code: '0.02', uriPath: ['rd'], uriQuery: ['ep=b'] }),
  ],
  ['an Update', 'updated', '2.04', ({ device }) => ({ code: '0.02', uriPath: ['rd', device.id] })],
  ['a Send', 'sent', '2.04', () => sendOf([{ n: '/3/0/9', v: 64 }])],
  ['a notification', 'notified', '0.00', observed],
  [
    'a Deregister',
    'deregistered',
    '2.02',
    ({ device }) => ({ code: '0.04', uriPath: ['rd', device.id] }),
  ],
];

for (const [what, call, code, messageOf] of STORED) {
  t.test(`X01: no copy of ${what} is answered before its one commit`, async (t) => {
    const parts = await startLwm2m(t);
    const { device, sink, clock } = parts;
    const message = await messageOf(parts);
    const before = sink.count(call);
    sink.hold();
    const sent = device.send(message);
    device.sendBytes(sent.bytes);
    t.strictSame(await unasked(device), []);
    sink.commit();
    const answer = await device.answerTo(sent);
    t.has(answer, { type: 'ACK', code });
    t.strictSame(await device.answerTo(sent), answer);
    await clock.advance({ seconds: 3 });
    device.sendBytes(sent.bytes);
    t.strictSame(await device.answerTo(sent), answer);
    t.equal(sink.count(call), before + 1);
  });
}

for (const [what, call, code, messageOf] of STORED.slice(0, 4)) {
  t.test(`${what} that cannot be stored is not confirmed, and its repeat is`, async (t) => {
    const parts = await startLwm2m(t);
    const { device, sink } = parts;
    const message = await messageOf(parts);
    sink.hold();
    const sent = device.send(message);
    await device.sync();
    sink.reject();
    if (call === 'notified') t.strictSame(await unasked(device), []);
    else t.match(await device.answerTo(sent), { code: '5.03', maxAge: Number });
    const before = sink.count(call);
    device.sendBytes(sent.bytes);
    t.has(await device.answerTo(sent), { type: 'ACK', code });
    t.equal(sink.count(call), before + 1);
  });
}

t.test('a Deregister that cannot be stored gets 5.03, and is stored later', async (t) => {
  const { device, sink, clock } = await startLwm2m(t);
  const works = sink.deregistered;
  sink.hold();
  const answer = device.deregister();
  await device.sync();
  sink.deregistered = () => Promise.reject(new Error('Still full'));
  sink.reject();
  t.equal((await answer).code, '5.03');
  sink.deregistered = works;
  await clock.advance({ seconds: 60 });
  t.equal(sink.count('deregistered'), 2);
});

t.test('the separate answer to an Observe is acknowledged only after its commit', async (t) => {
  const { server, registration, device, sink } = await startLwm2m(t);
  const started = server.observe(registration, TEMPERATURE);
  const { token } = await device.serve({ code: '0.00' });
  sink.hold();
  const sent = device.send({ code: '2.05', token, observe: 0, ...text('20') });
  t.strictSame(await unasked(device), []);
  sink.commit();
  t.equal((await device.answerTo(sent)).type, 'ACK');
  t.equal(valueOf(await started), 20);
});

t.test('a fault of the sink is logged, and answered with 5.00', async (t) => {
  const { device, sink, errors } = await startLwm2m(t);
  sink.updated = () => Promise.reject(new TypeError('A bug'));
  t.equal((await device.update()).code, '5.00');
  t.match(errors.splice(0), [{ message: 'A bug' }]);
});

t.test('X01: a used id with other bytes, or after 247 s, is a new message', async (t) => {
  const { device, sink, clock } = await startLwm2m(t);
  const send = (v) => device.exchange({ ...sendOf([{ n: '/3/0/9', v }]), id: 900, token: '' });
  await send(1);
  await send(2);
  await clock.advance({ seconds: 247 });
  await send(1);
  t.equal(sink.count('sent'), 2);
  await clock.advance({ seconds: 1 });
  await send(1);
  t.equal(sink.count('sent'), 3);
});

t.test('malformed datagrams get a Reset or nothing, and disturb no exchange', async (t) => {
  const { server, registration, device } = await startLwm2m(t);
  const outcome = server.perform(registration, READ);
  const request = await device.nextRequest();
  const cutAnswer = `68 45 ${request.bytes.toString('hex', 2, 12)} c5 00`;
  const dropped = ['', '00', '40 01', 'ff ff ff ff ff', '50 02 00 01 f1', '50 00 00 01', cutAnswer];
  const reset = ['4f 01 aa 01', '40 02 aa 02 bd', '40 e1 aa 03'];
  for (const datagram of [...dropped, ...reset]) device.sendBytes(hex(datagram));
  t.strictSame(
    (await unasked(device)).map(({ bytes }) => bytes.toString('hex')),
    ['7000aa01', '7000aa02', '7000aa03'],
  );
  device.reply(request, text('64'));
  t.equal(valueOf(await outcome), 64);
});

t.test('refuses options that it cannot honour, and those past the limits', async (t) => {
  const { device } = await startLwm2m(t);
  const update = (uriQuery) =>
    device.exchange({ code: '0.02', uriPath: ['rd', device.id], uriQuery });
  t.equal((await update(Array(62).fill('lt=60'))).code, '2.04');
  for (const query of [Array(63).fill('lt=60'), ['x'.repeat(4096)]]) {
    const { code, payload } = await update(query);
    t.match([code, String(payload)], ['4.02', /64 options, of 4096 bytes/]);
  }
  for (const [id, options, code] of [
    [0xaa01, '90', '4.02'],
    [0xaa02, 'e0 00 00', '4.02'],
    [0xaa03, 'd1 0e 0f', '4.00'],
    [0xaa04, '31 68 42 1633', '4.04'],
  ]) {
    device.sendBytes(hex(`40 02 ${id.toString(16)} ${options}`));
    t.equal((await device.answerTo({ id })).code, code, options);
  }
});

t.test('an answer with an option that cannot be honoured is a failure, not a value', async (t) => {
  const { server, registration, device } = await startLwm2m(t);
  const outcome = server.perform(registration, READ);
  const { bytes } = await device.nextRequest();
  device.sendBytes(hex(`68 45 ${bytes.toString('hex', 2, 12)} c0 b1 0f ff 36`));
  t.match(await outcome, { cause: 'undecodable', reason: /block option/ });
});

t.test(
  'past the limit of unanswered messages a request gets 5.03; a stop answers the rest',
  async (t) => {
    const transport = await UdpTransport.bind('127.0.0.1', 0, silentLogger);
    t.teardown(() => transport.close());
    const options = { transport, clock: new FakeClock(), logger: silentLogger, maxUnanswered: 2 };
    const endpoint = new CoapEndpoint(options);
    const waiting = [];
    endpoint.serve({ request: () => new Promise((answer) => waiting.push(answer)) });
    const device = await TestDevice.open(t, { coapUrl: `coap://127.0.0.1:${transport.port}` });
    const sent = [1, 2, 3].map(() => device.send({ code: '0.02' }));
    t.equal((await device.answerTo(sent[2])).code, '5.03');
    const closed = endpoint.close();
    for (const answer of waiting) answer({ content: { code: '2.04' } });
    await closed;
    await eventually(() => device.untaken.length === 2);
    t.match(device.untaken, [{ code: '2.04' }, { code: '2.04' }]);
  },
);
