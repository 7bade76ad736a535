// What a handshake with a pre-shared key and its session cost, beside the same in bare node:tls.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createConnection } from 'node:net';
import { connect, createSecureContext } from 'node:tls';
import { DtlsClient, dtlsMissing } from '../helpers/dtls.js';
import { nameOf } from './load.js';
import { inLoops } from './loops.js';
import { launchScampi, launchScript, measure } from './processes.js';

/** Each has a socket of its own. */
const SESSIONS = 4000;
const ROUNDS = 4;
const IN_FLIGHT = 32;
const HOST = '127.0.0.1';
const KEY = '8f1c2b3a4d5e6f708192a3b4c5d6e7f8';
const CIPHER = 'PSK-AES128-CCM8';
/** Newer OpenSSL counts the short tag as weak. */
const TLS_CIPHERS = `${CIPHER}:@SECLEVEL=0`;

/** `prepare(device)` does what need not be timed, and gives the function that shakes hands. */
async function drive(program, prepare, scale) {
  async function round(first, count) {
    const shakes = Array.from({ length: count }, (_, index) => prepare(first + index));
    return measure(program, count, () => inLoops(IN_FLIGHT, count, (index) => shakes[index]()));
  }
  // The heap grows to its working size over the first quarter.
  const early = SESSIONS / 4;
  for (let time = 0; time < 3; time++) await round(0, early);
  const before = program.residentMegabytes();
  await round(early, SESSIONS - early);
  const kilobytes = (1024 * (program.residentMegabytes() - before)) / (SESSIONS - early);

  const rounds = [];
  while (rounds.length < ROUNDS * scale) rounds.push(await round(0, SESSIONS));
  const mean = (name) => rounds.reduce((sum, one) => sum + one[name], 0) / rounds.length;
  return { rate: mean('rate'), microseconds: mean('microseconds'), kilobytes };
}

async function driveFloor(scale) {
  const floor = await launchScript('tls-floor.js', [KEY, TLS_CIPHERS]);
  const secureContext = createSecureContext({ ciphers: TLS_CIPHERS, maxVersion: 'TLSv1.2' });
  const sockets = [];
  const prepare = (device) => () => {
    sockets[device]?.resetAndDestroy();
    const pskCallback = () => ({ identity: nameOf(device), psk: Buffer.from(KEY, 'hex') });
    const socket = (sockets[device] = createConnection(floor.port, HOST));
    const options = { socket, secureContext, pskCallback, checkServerIdentity: () => undefined };
    return once(connect(options), 'secureConnect');
  };
  const result = await drive(floor, prepare, scale);
  for (const socket of sockets) socket.destroy();
  await floor.stop();
  return result;
}

async function driveScampi(scale) {
  const scampi = await launchScampi();
  const rows = Array.from({ length: SESSIONS }, (_, device) => `${nameOf(device)},${KEY}`);
  await scampi.api.post('/api/security', ['endpoint,key', ...rows].join('\n'));
  const port = Number(new URL(scampi.coapsUrl).port);
  const sockets = rows.map(() => createSocket('udp4').bind(0, HOST));
  const prepare = (device) => {
    const client = new DtlsClient({ psk: { identity: nameOf(device), key: KEY }, cipher: CIPHER });
    return () => shakeHands(client, sockets[device], port);
  };
  const result = await drive(scampi, prepare, scale);
  const { sessions } = (await scampi.api.get('/api/dtls')).body;
  if (sessions !== SESSIONS) throw new Error(`${sessions} of ${SESSIONS} sessions are kept`);
  for (const socket of sockets) socket.close();
  await scampi.stop();
  return result;
}

async function shakeHands(client, socket, port) {
  const send = (datagrams) => datagrams.forEach((datagram) => socket.send(datagram, port, HOST));
  await new Promise((resolve, reject) => {
    socket.on('message', (datagram) => {
      send(client.receive(datagram));
      if (client.fault) reject(new Error(`A handshake failed: ${client.fault}`));
      else if (client.isConnected) resolve();
    });
    send(client.connect());
  });
  socket.removeAllListeners('message');
  client.connection.free();
}

export async function run({ scale }) {
  if (dtlsMissing) return { Skipped: { reason: dtlsMissing } };
  const [least, own] = [await driveFloor(scale), await driveScampi(scale)];
  const row = (name, unit) => ({
    'node:tls': `${Math.round(least[name])}${unit}`,
    Scampi: `${Math.round(own[name])}${unit}`,
    ratio: `${(own[name] / least[name]).toFixed(2)} ×`,
  });
  return {
    Handshakes: row('rate', '/s'),
    'CPU of a handshake': row('microseconds', ' µs'),
    'Memory of a session': row('kilobytes', ' KB'),
  };
}
