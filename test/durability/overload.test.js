import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { decodeMessage, encodeMessage } from '#dist/server/coap/wire.js';
import { MAX_OPEN_BYTES } from '#dist/server/fleet/requests/request-queue.js';
import { TestDevice } from '../helpers/device.js';
import { SENSOR } from '../helpers/device-side.js';
import { startReceiver } from '../helpers/receiver.js';
import { Installation } from './installation.js';
import { IS_LONG, SCALE, times, until } from './run.js';
import { TEMPERATURE } from './sensor.js';

/** A server that outgrows this heap dies, and the test with it. */
const nodeFlags = ['--max-old-space-size=320'];
const MAX_UNANSWERED = 20_000;
const DEVICES = MAX_UNANSWERED + 2000 * SCALE;
/** So few datagrams fit any socket's buffer. */
const BURST = 100;

/** Many devices behind one address, as behind a gateway. They accept each Observe. */
async function openGateway(t, site) {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 4 * 1024 * 1024 });
  await once(socket.bind(0, '127.0.0.1'), 'listening');
  t.teardown(() => socket.close());
  const port = Number(new URL(site.coapUrl).port);
  const post = (message) => socket.send(encodeMessage(message, message), port, '127.0.0.1');
  const gateway = {
    registered: new Set(),
    observed: new Set(),
    refusals: [],
    register(id) {
      const uriQuery = [`ep=storm-${id}`, 'lt=86400'];
      const payload = Buffer.from(SENSOR);
      post({ type: 'CON', id, token: '', code: '0.02', uriPath: ['rd'], uriQuery, payload });
    },
  };
  socket.on('message', (bytes) => {
    const { type, id, token, code, maxAge } = decodeMessage(bytes);
    if (type !== 'CON') {
      return code === '2.01' ? gateway.registered.add(id) : gateway.refusals.push({ code, maxAge });
    }
    gateway.observed.add(token);
    const payload = Buffer.from('20');
    post({ type: 'ACK', id, token, code: '2.05', observe: 0, contentFormat: 0, payload });
  });
  return gateway;
}

t.test('sheds a storm while the disk stalls, and then works it off', async (t) => {
  const site = await Installation.open(t, { nodeFlags });
  const gateway = await openGateway(t, site);
  const prober = await TestDevice.open(t, site);
  /** Needs no storage, so only an overload makes it a 5.03. */
  const probe = () => prober.exchange({ code: '0.01', uriPath: ['nothing'] });
  const clientCount = async () =>
    Number((await site.api.get('/api/rest?limit=1')).headers.get('x-total-count'));

  /** Registers those that are not yet. Stops early at an answer to a probe that `isEnough`. */
  async function storm(isEnough) {
    const ids = times(DEVICES, (id) => id).filter((id) => !gateway.registered.has(id));
    for (let at = 0; at < ids.length; at += BURST) {
      ids.slice(at, at + BURST).forEach(gateway.register);
      const answer = await probe();
      if (isEnough(answer)) return answer;
    }
  }

  await clientCount();
  const lock = new Sqlite(join(site.dataDir, 'scampi.db')).exec('BEGIN IMMEDIATE');
  t.teardown(() => lock.close());
  const shed = await until(() => storm(({ code }) => code === '5.03'), 'a 5.03');
  t.ok(shed.maxAge > 0, 'it says when to try again');
  await storm(() => false);
  t.ok((await clientCount()) <= MAX_UNANSWERED, 'what it sheds takes no memory');
  t.equal(gateway.registered.size, 0, 'nothing is acknowledged meanwhile');
  t.ok(gateway.refusals.every(({ code, maxAge }) => code === '5.03' && maxAge > 0));
  t.ok(new Set(gateway.refusals.map(({ maxAge }) => maxAge)).size > 10, 'the waits are spread');

  lock.exec('ROLLBACK');
  await until(async () => {
    await storm(() => false);
    return gateway.registered.size === DEVICES;
  }, 'all registrations');
  await until(() => gateway.observed.size >= DEVICES, 'all Observes');
  t.equal(await clientCount(), DEVICES);
  t.equal(gateway.observed.size, DEVICES, 'each device is observed once');
  for (const id of [0, MAX_UNANSWERED, DEVICES - 1]) {
    const values = async () => (await site.history(`storm-${id}`, TEMPERATURE)).join();
    t.equal(await until(values, 'a first value'), '20');
  }
});

async function floodWithRequests(t) {
  const site = await Installation.open(t, { nodeFlags });
  const receiver = await startReceiver(t);
  const device = await TestDevice.open(t, site);
  await device.register('silent', { b: 'UQ' });
  const value = 'x'.repeat(1_000_000);
  const write = () => site.api.put(`/api/rest/silent/3/0/15?cburl=${receiver.url}`, { value });

  const accepted = [];
  let response;
  while ((response = await write()).status === 200) accepted.push(response.body.requestId);
  t.match(response, { status: 429, body: { message: /fill the memory/ } });
  t.equal(accepted.length, Math.ceil(MAX_OPEN_BYTES / value.length));

  await device.deregister();
  const ended = () => new Set(receiver.calls.map(({ headers }) => headers['webhook-id']));
  await until(() => ended().size === accepted.length, 'all outcomes');
  t.strictSame([...ended()], accepted);
  await device.register('silent', { b: 'UQ' });
  t.equal((await write()).status, 200);
}

if (IS_LONG) t.test('survives a flood of large requests, and ends each', floodWithRequests);
