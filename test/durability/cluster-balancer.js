import { createSocket } from 'node:dgram';
import { once } from 'node:events';

const LOOPBACK = '127.0.0.1';

/**
 * A UDP balancer. A device stays with its node while that is in service; then it gets another, and
 * with it a new source port. What an old node still sends is passed on.
 *
 * @param inService gives the CoAP URLs of the nodes
 */
export async function startBalancer(t, inService) {
  const front = createSocket('udp4');
  const sockets = [front];
  const routes = new Map();
  let turn = 0;

  function newRoute(devicePort, url) {
    const socket = createSocket('udp4');
    sockets.push(socket);
    socket.on('message', (bytes) => front.send(bytes, devicePort, LOOPBACK));
    return { url, pass: (bytes) => socket.send(bytes, Number(new URL(url).port), LOOPBACK) };
  }

  front.on('message', (bytes, { port }) => {
    const urls = inService();
    if (urls.length === 0) return;
    if (!urls.includes(routes.get(port)?.url)) {
      routes.set(port, newRoute(port, urls[turn++ % urls.length]));
    }
    routes.get(port).pass(bytes);
  });
  await once(front.bind(0, LOOPBACK), 'listening');
  t.teardown(() => sockets.forEach((socket) => socket.close()));

  return {
    url: `coap://${LOOPBACK}:${front.address().port}`,
    /** Gives every second device to this node. */
    shareWith(url) {
      for (const [index, [port, route]] of [...routes].entries()) {
        if (index % 2 === 0 && route.url !== url) routes.set(port, newRoute(port, url));
      }
    },
  };
}
