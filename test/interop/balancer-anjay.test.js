import { setTimeout as pause } from 'node:timers/promises';
import t from 'tap';
import { eventually } from '../helpers/basics.js';
import { balancerMissing, startSite } from './balancer-site.js';
import { anjay } from './clients/anjay.js';
import { launch } from './launcher.js';

const client = anjay('1.1');
const ENDPOINT = 'peer';
/** The demo notifies its time each second. */
const TIME = '/3/0/13';
const psk = { identity: 'peer-id', key: '000102030405060708090a0b0c0d0e0f' };
/** Over DTLS the client waits out its retransmissions before it shakes hands again. */
const RECOVERY_DEADLINE_MS = 240_000;

const skip = balancerMissing || (!process.env[client.variable] && `${client.variable} is not set`);
const options = { skip, timeout: RECOVERY_DEADLINE_MS + 60_000 };
t.setTimeout(2 * options.timeout);

async function outlivesItsNode(t, { secure }) {
  const site = await startSite(t, { SCAMPI_AUTO_OBSERVE: TIME });
  const { api } = site;
  if (secure) await api.put(`/api/security/${ENDPOINT}`, psk);
  const program = await launch(t, client, {
    endpoint: ENDPOINT,
    lifetimeSeconds: 60,
    ...(secure ? { url: site.coapsUrl, psk } : { url: site.coapUrl }),
  });
  t.teardown(() => t.passing() || t.comment(program.output.slice(-3000)));
  const stored = async () => (await pause(100).then(() => site.history(ENDPOINT, TIME))).length;
  await eventually(async () => (await stored()) >= 3, 'notifications');

  const victim = await site.nodeThat(({ clients }) => clients === 1);
  const survivor = site.nodes.find((node) => node !== victim);
  await victim.stop('SIGKILL');
  const killedAt = performance.now();
  const before = await stored();
  await eventually(async () => (await stored()) > before, 'a value', RECOVERY_DEADLINE_MS);
  t.comment(
    `The next value was stored ${Math.round(performance.now() - killedAt)} ms after the kill`,
  );

  await eventually(async () => (await stored()) > before + 2, 'further notifications');
  const read = await api.get(`/api/rest/${ENDPOINT}/3/0/0`);
  t.has(read, { status: 200, body: { value: client.manufacturer } });
  t.equal(await site.clientsOf(survivor), 1);
  const { body } = await api.get(`/api/hist/events/${ENDPOINT}`);
  t.comment(`Its events: ${body.map(({ event }) => event).join(', ')}`);
}

t.test('Anjay is observed and read after its node is killed, in clear', options, (t) =>
  outlivesItsNode(t, { secure: false }),
);
t.test('Anjay is observed and read after its node is killed, with a PSK', options, (t) =>
  outlivesItsNode(t, { secure: true }),
);
