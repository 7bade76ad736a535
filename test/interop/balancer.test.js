import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as pause } from 'node:timers/promises';
import { promisify } from 'node:util';
import t from 'tap';
import { WebSocket } from 'ws';
import { startFleet } from '#dist/server/simulator/fleet.js';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually, freeUdpPort } from '../helpers/basics.js';
import { dtlsMissing } from '../helpers/dtls.js';
import { openStream } from '../helpers/stream.js';
import { balancerMissing, isInstalled, startSite } from './balancer-site.js';

const TEMPERATURE = '/3303/0/5700';
/** So many that, by chance, a node gets none once in ten million runs. */
const DEVICES = 24;
const POLL_MS = 200;
const LIBCOAP = 'coap-client-gnutls';
const KEY = 'a key for tests';
const libcoapMissing = !isInstalled(LIBCOAP) && `${LIBCOAP} is not installed`;

/** Posts with libcoap's client, always from one port, and so through one session of nginx. */
async function libcoapAt(url, flags) {
  const fixed = ['-v', '6', '-B', '20', '-a', '127.0.0.1', '-p', `${await freeUdpPort()}`];
  return async (path, ...more) => {
    const args = [...fixed, ...flags, '-m', 'post', ...more, url + path];
    const { stdout, stderr } = await promisify(execFile)(LIBCOAP, args);
    const [, code, id] =
      /c:([245]\.\d\d)(?:.*Location-Path:([^\s,]+))?/.exec(stdout + stderr) ?? [];
    return { code, id };
  };
}

const options = { skip: balancerMissing, timeout: 180_000 };
t.setTimeout(options.timeout);

t.test('two nodes behind the balancer of docker/', options, async (t) => {
  const site = await startSite(t, { SCAMPI_FACES: 'agile', SCAMPI_AUTO_OBSERVE: TEMPERATURE });
  const { api } = site;
  const victim = await site.nodeThat(({ leads }) => leads);
  const survivor = site.nodes.find((node) => node !== victim);
  const fleet = await startFleet({ count: DEVICES, serverUrl: site.coapUrl, intervalSeconds: 0 });
  t.teardown(() => fleet.stop());
  const { devices } = fleet;
  const forAll = (work) => Promise.all(devices.map(work));
  const untilStored = ({ endpoint }, count) =>
    eventually(async () => {
      await pause(POLL_MS);
      const values = await site.history(endpoint, TEMPERATURE);
      return values.length >= count && values;
    }, `${count} values of ${endpoint}`);
  await forAll((device) => untilStored(device, 1));
  const share = await site.clientsOf(victim);
  const reported = [];

  /** Each device notifies a value, which is stored once, and then answers a read. */
  async function allWork(t) {
    const value = 100 + reported.length;
    reported.push(value);
    for (const device of devices) device.set(TEMPERATURE, value);
    await forAll(async (device) => {
      t.strictSame((await untilStored(device, 1 + reported.length)).slice(1), reported);
      const read = await api.get(`/api/rest/${device.endpoint}/3/0/9`);
      t.has(read, { status: 200, body: { value: device.get('/3/0/9') } });
    });
  }

  /** A client of libcoap that has registered at the victim, as a function that sends an Update. */
  async function libcoapAtVictim(name, url, flags = []) {
    const before = await site.clientsOf(victim);
    for (;;) {
      const post = await libcoapAt(url, flags);
      const { code, id } = await post(`/rd?ep=${name}`, '-t', '40', '-e', '</3/0>');
      if (code !== '2.01') throw new Error(`The Register of ${name} got ${code}`);
      if ((await site.clientsOf(victim)) > before) return () => post(`/rd/${id}`);
    }
  }

  await t.test('shares out the devices, and keeps each with its node', async (t) => {
    t.ok(share > 0 && share < DEVICES);
    await allWork(t);
    t.equal(await site.clientsOf(victim), share);
  });

  await t.test('passes streams of events, WebSockets and large bodies', async (t) => {
    const [{ endpoint }] = devices;
    const stream = await openStream(t, site, `/api/events?endpoint=${endpoint}`);
    const url = `${site.httpUrl}/agile-core/ws/device/lwm2m${endpoint}/Temperature/subscribe`;
    const socket = new WebSocket(url, { headers: AS_ADMIN });
    t.teardown(() => socket.terminate());
    const record = once(socket, 'message');
    await once(socket, 'open');
    await allWork(t);
    await eventually(() => stream.events.some(({ value }) => value === reported.at(-1)));
    t.has(JSON.parse((await record)[0]), { value: `${reported.at(-1)}` });
    const image = await api.post('/api/firmware?name=large', Buffer.alloc(2_000_000));
    t.has(image, { status: 201, body: { size: 2_000_000 } });
  });

  await api.put('/api/security/keyed', { key: Buffer.from(KEY).toString('hex') });
  const libcoapCases = [
    { name: 'clear', url: site.coapUrl, skip: libcoapMissing },
    {
      name: 'keyed',
      url: site.coapsUrl,
      flags: ['-u', 'keyed', '-k', KEY],
      skip: libcoapMissing || dtlsMissing,
    },
  ];
  for (const one of libcoapCases.filter(({ skip }) => !skip)) {
    one.update = await libcoapAtVictim(one.name, one.url, one.flags);
  }

  await t.test('keeps every device working when the leader is killed', async (t) => {
    await victim.stop('SIGKILL');
    await allWork(t);
    t.ok((await site.clientsOf(survivor)) >= DEVICES);
  });

  for (const { name, skip, update } of libcoapCases) {
    await t.test(
      `takes the Update of libcoap's ${name} client at the other`,
      { skip },
      async (t) => {
        t.has(await update(), { code: '2.04' });
      },
    );
  }

  await t.test('gives the node its devices back, none of which has registered anew', async (t) => {
    await victim.start();
    await site.untilSteered(victim, victim);
    await eventually(async () => {
      await forAll((device) => device.wake());
      return (await site.clientsOf(victim)) === share;
    }, 'the share of the node that is back');
    await allWork(t);
    await forAll(async ({ endpoint }) => {
      const { body } = await api.get(`/api/hist/events/${endpoint}`);
      t.equal(body.filter(({ event }) => event === 'REGISTRATION').length, 1);
    });
  });
});
