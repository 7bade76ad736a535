import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import t from 'tap';
import { RETRY_MS } from '#dist/server/faces/agile/bus/connection.js';
import { eventually, freeTcpPort, tempFolder } from '../../../helpers/basics.js';
import { dbusMissing, startDbus } from '../../../helpers/dbus.js';
import { LAMP, lampOn, NAME, serveLamp } from './lamp.js';

const skip = dbusMissing;
const messages = (lines) => lines.map(({ message }) => message);
const AWAY = 'The bus is away; trying until it is back';

async function retry(clock) {
  await eventually(() => clock.pending.includes(RETRY_MS), 'a retry to be planned');
  await clock.advance({ ms: RETRY_MS });
}

async function answers(t, dbus) {
  const client = await dbus.client();
  await client.untilOwned(NAME);
  t.equal(await client.call(LAMP, 'Level'), 7);
}

/** Something other than a bus, on a socket of the test's own. */
async function impostor(t, onConnection) {
  const path = join(tempFolder(), 'other');
  const server = createServer((socket) => onConnection(socket.on('error', () => {}).resume()));
  await once(server.listen(path), 'listening');
  t.teardown(() => void server.close());
  return { address: `unix:path=${path}`, server };
}

t.test('says once that the bus is away, and comes back each time', { skip }, async (t) => {
  const dbus = await startDbus(t);
  await dbus.stop();
  const { clock, log, say } = serveLamp(t, dbus.address);
  for (const expected of [[AWAY], [AWAY, AWAY]]) {
    await retry(clock);
    await retry(clock);
    await eventually(() => clock.pending.includes(RETRY_MS));
    say('unheard');
    t.same(messages(log.warn), expected);
    await dbus.start();
    await retry(clock);
    await answers(t, dbus);
    await dbus.stop();
  }
  t.same(log.error, []);
});

t.test('uses the first of several addresses that answers', { skip }, async (t) => {
  const dbus = await startDbus(t);
  const { log } = serveLamp(t, `unix:path=${tempFolder()}/none;${dbus.address}`);
  await answers(t, dbus);
  t.same(log.warn, []);
});

t.test('reaches a bus over TCP', { skip }, async (t) => {
  const address = `tcp:host=127.0.0.1,port=${await freeTcpPort()}`;
  const moreConfig = `<listen>${address}</listen><auth>ANONYMOUS</auth><allow_anonymous/>`;
  const dbus = await startDbus(t, { moreConfig });
  serveLamp(t, address);
  await answers(t, dbus);
});

t.test('takes a name when the process that has it lets go', { skip }, async (t) => {
  const dbus = await startDbus(t);
  const holder = await dbus.client();
  await holder.claim(NAME);
  const { log } = serveLamp(t, dbus.address);
  await eventually(() => log.warn.length > 0);
  t.match(log.warn, [{ message: 'Another process has the bus name', busName: NAME }]);

  await holder.release(NAME);
  await answers(t, dbus);
  t.match(log.info.at(-1), { message: 'Took the bus name', busName: NAME });
});

t.test('says once that the policy refuses a name, and asks again', { skip }, async (t) => {
  const dbus = await startDbus(t, { rules: `<deny own="${NAME}"/>` });
  const { clock, log } = serveLamp(t, dbus.address);
  await retry(clock);
  await retry(clock);
  await eventually(() => clock.pending.includes(RETRY_MS));
  t.same(messages(log.warn), ['The bus refuses a name']);
  t.match(log.warn[0].reason, 'not allowed to own');
});

t.test('drops signals while the bus does not read, and says so once', { skip }, async (t) => {
  const dbus = await startDbus(t);
  const { client, log, say } = await lampOn(t, dbus);
  const heard = await client.signals('Said');
  dbus.freeze();
  for (let n = 0; n < 100; n++) say('x'.repeat(2 ** 19));
  t.same(messages(log.warn), ['The bus does not read; signals are dropped']);

  dbus.thaw();
  await eventually(() => client.call(LAMP, 'Level').catch(() => false));
  say('last');
  await eventually(() => heard.at(-1)?.body[0] === 'last');
  t.ok(heard.length < 15, `${heard.length} signals were kept`);
});

t.test('gives up on a socket that never answers, and leaves no timer at the stop', async (t) => {
  const { address, server } = await impostor(t, () => {});
  const { bus, clock, log } = serveLamp(t, address);
  await once(server, 'connection');
  await clock.advance({ seconds: 25 });
  t.match(log.warn, [{ message: AWAY, reason: 'It does not answer' }]);
  await bus.stop();
  t.same(clock.pending, []);
});

t.test('leaves a socket that sends what is no message', async (t) => {
  const { address } = await impostor(t, (socket) => {
    socket.on('data', (data) => {
      if (data.includes('AUTH')) socket.write('OK 00\r\n');
      const header = Buffer.from('6c020001000000000100000018000000', 'hex');
      if (data.includes('Hello')) socket.write(Buffer.concat([header, Buffer.alloc(24, 3)]));
    });
  });
  const { log } = serveLamp(t, address);
  await eventually(() => log.warn.length > 0);
  t.match(log.warn, [{ message: AWAY, reason: 'no D-Bus message' }]);
});
