import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import coap from 'coap';
import { SimulatedDevice } from '#dist/server/simulator/device.js';
import { eventually } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';

export const FORMAT = {
  text: 0,
  link: 40,
  opaque: 42,
  cbor: 60,
  senmlJson: 110,
  senmlCbor: 112,
  tlv: 11542,
  json: 11543,
  lwm2mCbor: 11544,
};

export async function openSocket(port = 0) {
  const socket = createSocket('udp4').bind(port, '127.0.0.1');
  await once(socket, 'listening');
  return socket;
}

function usualAnswer({ method, path }) {
  if (method === 'DELETE') return { code: '2.02' };
  if (path.endsWith('/bspack')) return { code: '4.04' };
  if (!path.endsWith('/rd')) return { code: '2.04' };
  return { code: '2.01', location: [...path.split('/').slice(1), 'a1'] };
}

/** As much of an LwM2M server as the `coap` package makes in a page. `answer` may be replaced. */
export async function startPeer(port) {
  const [listening, asking] = [await openSocket(port), await openSocket()];
  const agent = new coap.Agent({ socket: asking });
  const peer = { url: `coap://127.0.0.1:${listening.address().port}`, seen: [], answer() {} };
  let taken = 0;

  const server = coap.createServer((request, response) => {
    const [path, query] = request.url.split('?');
    const { method, payload, rsinfo } = request;
    const entry = { method, path, query: query?.split('&') ?? [], payload, port: rsinfo.port };
    peer.seen.push(entry);
    const answer = peer.answer(entry) ?? usualAnswer(entry);
    response.code = answer.code;
    if (answer.location)
      response.setOption(
        'Location-Path',
        answer.location.map((part) => Buffer.from(part)),
      );
    if (answer.format) response.setOption('Content-Format', answer.format);
    response.end(answer.payload);
  });
  server.listen(listening);

  /** The oldest request of a device that has not been taken yet. */
  peer.next = () => eventually(() => peer.seen[taken] && peer.seen[taken++], 'a request');

  const begin = (method, target, { payload, format, ...rest } = {}) => {
    const [pathname, query] = target.split('?');
    const { port } = peer.seen.at(-1);
    const request = agent.request({
      host: '127.0.0.1',
      port,
      method,
      pathname,
      query,
      contentFormat: format,
      ...rest,
    });
    return request.end(typeof payload === 'string' ? Buffer.from(payload) : payload);
  };

  /** Asks the device that was heard last. */
  peer.ask = async (method, target, options) => {
    const [{ code, payload, headers }] = await once(begin(method, target, options), 'response');
    return { code, payload, text: payload.toString(), headers };
  };
  peer.code = async (...args) => (await peer.ask(...args)).code;
  peer.read = async (path) => (await peer.ask('GET', path)).text;
  peer.write = (path, payload) => peer.code('PUT', path, { format: FORMAT.text, payload });

  peer.observe = async (target, { method = 'GET', ...options } = {}) => {
    const [stream] = await once(begin(method, target, { ...options, observe: true }), 'response');
    const texts = [];
    stream.on('data', (payload) => texts.push(payload.toString()));
    // Datagrams on loopback keep their order, so after one more exchange all have arrived.
    return { stream, received: () => peer.read('/3/0/0').then(() => [...texts]) };
  };

  peer.close = () => {
    agent.close();
    server.close();
    listening.close();
    asking.close();
  };
  return peer;
}

/** A device that has not been started, whose values stand still unless the options say otherwise. */
export async function setUp(t, { prefix = '', ...options } = {}) {
  const peer = await startPeer();
  const clock = new FakeClock();
  const serverUrl = peer.url + prefix;
  const device = new SimulatedDevice({
    endpoint: 'spot-1',
    serverUrl,
    clock,
    intervalSeconds: 0,
    ...options,
  });
  t.teardown(() => device.stop().then(peer.close));
  return { peer, clock, device };
}

export async function startRegistered(t, options) {
  const parts = await setUp(t, options);
  await parts.device.start();
  return { ...parts, register: await parts.peer.next() };
}

export const senml = (records) => ({
  format: FORMAT.senmlJson,
  accept: FORMAT.senmlJson,
  payload: JSON.stringify(records),
});

export const tlv = (hex) => ({
  format: FORMAT.tlv,
  payload: Buffer.from(hex.replaceAll(' ', ''), 'hex'),
});

/** The values of a SenML JSON text, by path. */
export function valuesOf(text) {
  let base = '';
  return Object.fromEntries(
    JSON.parse(text).map(({ bn, n = '', v, vs, vb }) => [(base = bn ?? base) + n, v ?? vs ?? vb]),
  );
}
