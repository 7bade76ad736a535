import { once } from 'node:events';
import { buffer, text } from 'node:stream/consumers';
import t from 'tap';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually } from '../helpers/basics.js';
import { answerTo, startProxy } from './proxy-setup.js';

/** Resolves with the next request to the service and its response, both untouched. */
const nextCall = (service) =>
  new Promise((resolve) => (service.handle = (incoming, reply) => resolve({ incoming, reply })));

t.test('streams both ways at once, for as long as it takes', async (t) => {
  const { scampi, service, open } = await startProxy(t);
  const outgoing = open('PUT', '/lamps/lamp/L7', AS_ADMIN);
  outgoing.write('up');
  const { incoming, reply } = await nextCall(service);
  t.equal(String(await once(incoming, 'data')), 'up');

  reply.flushHeaders();
  const [answer] = await once(outgoing, 'response');
  await scampi.clock.advance({ minutes: 5 });
  reply.write('down');
  t.equal(String(await once(answer, 'data')), 'down');

  outgoing.end('more');
  t.equal(await text(incoming), 'more');
  reply.end('last');
  t.equal(await text(answer), 'last');
});

t.test('answers 504 once a service has sent no headers for 30 seconds', async (t) => {
  const { scampi, service, open } = await startProxy(t);
  const outgoing = open('PUT', '/site/slow');
  const answered = answerTo(outgoing);
  outgoing.write('first');
  const { incoming, reply } = await nextCall(service);
  await once(incoming, 'data');
  await scampi.clock.advance({ seconds: 29 });
  outgoing.end('second');
  t.equal(await text(incoming), 'second', 'an upload that goes on is given its time');
  t.ok(scampi.clock.pending.includes(30_000));

  const closed = once(reply, 'close');
  await scampi.clock.advance({ seconds: 30 });
  t.match(await answered, { status: 504, message: /"site" sent no answer in 30 s/ });
  await closed;
});

t.test('answers 502 for a service that hangs up or speaks no HTTP', async (t) => {
  const { service, send } = await startProxy(t);
  for (const sent of [
    '',
    'no HTTP\r\n\r\n',
    'HTTP/1.1 042 Low\r\n\r\n',
    'HTTP/1.1 101 Switching\r\nConnection: upgrade\r\nUpgrade: other\r\n\r\n',
  ]) {
    service.respond = ({ socket }) => socket.end(sent);
    const answer = await send('GET', '/site');
    t.match(answer, { status: 502, message: /"site" cannot be reached/ }, JSON.stringify(sent));
  }
});

t.test('answers 502 for a service that is down', async (t) => {
  const { service, send } = await startProxy(t);
  await service.stop();
  t.match(await send('PUT', '/lamps/lamp/L7', AS_ADMIN, 'on'), {
    status: 502,
    message: /ECONNREFUSED/,
  });
});

t.test('connects to no denied address, whether given or looked up', async (t) => {
  const { service, send } = await startProxy(t, { SCAMPI_OUTBOUND_DENY: '127.0.0.0/8,::1' });
  for (const path of ['/lamps/lamp/L7', '/site']) {
    t.match(await send('GET', path, AS_ADMIN), { status: 502, message: /SCAMPI_OUTBOUND_DENY/ });
  }
  t.equal(service.connections, 0);
});

t.test('uses one connection for calls in a row', async (t) => {
  const { service, send } = await startProxy(t);
  for (const [method, body] of [['GET'], ['PUT', 'on'], ['HEAD'], ['DELETE']]) {
    t.equal((await send(method, '/lamps/lamp/L7', AS_ADMIN, body)).status, 200);
  }
  t.equal(service.connections, 1);
});

t.test('repeats a read on a connection that had been closed, but never a write', async (t) => {
  const { service, send } = await startProxy(t);
  for (const [path, status, count] of [
    ['/lamps/lamp/L7', 200, 2],
    ['/lamps/lamp/L7/toggle', 502, 1],
  ]) {
    service.respond = (response) => response.end();
    await send('GET', path, AS_ADMIN);
    service.calls = [];
    service.respond = (response) =>
      service.calls.length > 1 ? response.end() : response.destroy();
    t.equal((await send('GET', path, AS_ADMIN)).status, status);
    t.equal(service.calls.length, count);
  }
});

t.test('hangs up on the service when the caller goes away', async (t) => {
  const { scampi, service, open } = await startProxy(t);
  const timers = scampi.clock.pending;
  for (const moment of ['uploading', 'waiting', 'reading']) {
    const outgoing = open('PUT', '/lamps/lamp/L7', AS_ADMIN);
    outgoing[moment === 'uploading' ? 'write' : 'end']('on');
    const { incoming, reply } = await nextCall(service);
    incoming.on('error', () => {}).resume();
    if (moment === 'reading') {
      reply.write('part');
      await once(outgoing, 'response');
    }
    outgoing.destroy();
    await eventually(() => reply.destroyed);
    t.equal(incoming.complete, moment !== 'uploading', moment);
  }
  t.strictSame(scampi.clock.pending, timers);
});

t.test('does not let an answer that broke off look whole', async (t) => {
  const { service, open } = await startProxy(t);
  const outgoing = open('GET', '/site').end();
  const { reply } = await nextCall(service);
  reply.write('half');
  const [answer] = await once(outgoing, 'response');
  reply.destroy();
  await t.rejects(buffer(answer), { code: 'ECONNRESET' });
});

t.test('passes on a refusal that comes before the end of the upload', async (t) => {
  const { service, open } = await startProxy(t);
  const outgoing = open('PUT', '/site', { expect: '100-continue' });
  await once(outgoing, 'continue');
  outgoing.write('start');
  const { reply } = await nextCall(service);
  reply.writeHead(413).end('too much');
  const answer = await answerTo(outgoing);
  t.strictSame([answer.status, String(answer.body)], [413, 'too much']);
  outgoing.destroy();
});
