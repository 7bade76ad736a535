// From a notification to its webhook, beside a bare node-fetch loop to the same receiver.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { redisMissing, startRedis } from '../helpers/redis.js';
import { forSeconds, timeAtRate } from './latency.js';
import { Load, nameOf } from './load.js';
import { inLoops } from './loops.js';
import { launchScampi, launchScript, measure } from './processes.js';

/** For each count of destinations. */
const GROUP_DEVICES = 1024;
const MESSAGES = 8000;
/** Notifications whose webhook has not yet come. */
const UNDER_WAY = 512;
const LATENCY_SECONDS = 2;
/** Scampi's limit of calls to one origin. */
const MAX_CONCURRENCY = 256;
const DESTINATION_COUNTS = [GROUP_DEVICES, 32, 1];

/** Answers 204, and tells whoever waits for a packet's value. */
async function startReceiver() {
  const receiver = { awaited: new Map() };
  const server = createServer((request, response) => {
    let body = '';
    request.on('data', (chunk) => (body += chunk));
    request.on('end', () => {
      response.writeHead(204).end();
      receiver.packet = JSON.parse(body);
      receiver.awaited.get(receiver.packet.value)?.();
      receiver.awaited.delete(receiver.packet.value);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/hook`;
  return Object.assign(receiver, { url, close: () => server.close() });
}

/** Gives each device of a group an observer, and returns what has one of them notify. */
async function observe({ scampi, load, receiver }, group) {
  const first = group * GROUP_DEVICES;
  await inLoops(32, GROUP_DEVICES, async (index) => {
    const durl = `${receiver.url}/${group}/${index % DESTINATION_COUNTS[group]}`;
    const path = `/api/rest/${nameOf(first + index)}/3303/0/5700/co`;
    const { status } = await scampi.api.post(path, { durl });
    if (status !== 200) throw new Error(`An observer got ${status}`);
  });
  let value = 1000;
  return (onWebhook) => {
    receiver.awaited.set(String(++value), onWebhook);
    load.notifyOnce(first + (value % GROUP_DEVICES), value, () => {}, value);
  };
}

async function compare(parts, group, scale) {
  const { scampi, floor, receiver } = parts;
  const notify = await observe(parts, group);
  const concurrency = Math.min(DESTINATION_COUNTS[group], MAX_CONCURRENCY);
  const throughScampi = (count) => inLoops(UNDER_WAY, count, () => new Promise(notify));
  const throughFloor = (count) =>
    fetch(`http://127.0.0.1:${floor.port}`, {
      method: 'POST',
      body: JSON.stringify({ url: receiver.url, packet: receiver.packet, concurrency, count }),
    });
  const count = Math.ceil(MESSAGES * scale);
  const warmed = async (program, send) => {
    await send(Math.ceil(count / 2));
    return measure(program, count, () => send(count));
  };
  const own = await warmed(scampi, throughScampi);
  const least = await warmed(floor, throughFloor);
  const latency = await timeAtRate(own.rate / 2, forSeconds(LATENCY_SECONDS * scale), notify);
  const shown = ({ rate, microseconds }) => `${Math.round(rate)}/s, ${microseconds.toFixed(0)} µs`;
  const share = `${(own.rate / least.rate).toFixed(2)} ×`;
  return { floor: shown(least), Scampi: shown(own), rate: share, ...latency };
}

export async function run({ scale }) {
  const receiver = await startReceiver();
  const floor = await launchScript('fetch-floor.js');
  const backEnds = { embedded: {} };
  let stopRedis;
  if (redisMissing) console.log(`Redis is skipped: ${redisMissing}`);
  else {
    const { url } = await startRedis({ teardown: (stop) => (stopRedis = stop) });
    backEnds.Redis = { SCAMPI_REDIS_URL: url };
  }
  const table = {};
  for (const [name, settings] of Object.entries(backEnds)) {
    const scampi = await launchScampi(settings);
    const load = await Load.open(scampi.port);
    await load.register(DESTINATION_COUNTS.length * GROUP_DEVICES, { sensor: true });
    for (const [group, destinations] of DESTINATION_COUNTS.entries()) {
      const row = await compare({ scampi, load, floor, receiver }, group, scale);
      table[`${name}, destinations: ${destinations}`] = row;
    }
    load.close();
    await scampi.stop();
  }
  await stopRedis?.();
  await floor.stop();
  receiver.close();
  return table;
}
