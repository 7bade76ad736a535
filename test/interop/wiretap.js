import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { decodeMessage } from '#dist/server/coap/wire.js';

const LOOPBACK = '127.0.0.1';

/**
 * A UDP relay in front of a server, which shows what really travels: `up` has the client's messages
 * and `down` the server's. Its port stays open while the server restarts, so no ICMP error arises.
 */
export async function startWiretap(t, serverUrl) {
  const serverPort = Number(new URL(serverUrl).port);
  const front = createSocket('udp4').bind(0, LOOPBACK);
  await once(front, 'listening');
  const wire = { url: `coap://${LOOPBACK}:${front.address().port}`, up: [], down: [] };
  const backByClientPort = new Map();

  function openBack(clientPort) {
    const back = createSocket('udp4').bind(0, LOOPBACK);
    back.on('message', (bytes) => {
      wire.down.push(decodeMessage(bytes));
      front.send(bytes, clientPort, LOOPBACK);
    });
    backByClientPort.set(clientPort, back);
    return back;
  }
  front.on('message', (bytes, { port }) => {
    wire.up.push(decodeMessage(bytes));
    (backByClientPort.get(port) ?? openBack(port)).send(bytes, serverPort, LOOPBACK);
  });
  t.teardown(() => [front, ...backByClientPort.values()].forEach((socket) => socket.close()));

  /** The messages that travel while `work` runs, and its result. */
  wire.during = async (work) => {
    const [up, down] = [wire.up.length, wire.down.length];
    const result = await work();
    return { result, up: wire.up.slice(up), down: wire.down.slice(down) };
  };
  return wire;
}
