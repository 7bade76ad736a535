import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { eventually } from './basics.js';

/** JSON as its value, and any other body as its text. */
function parsed(body) {
  try {
    return JSON.parse(body);
  } catch {
    return body || undefined;
  }
}

/**
 * An HTTP server that keeps what it is sent. Set `respond` to answer with anything but 200.
 */
export async function startReceiver(t, { port = 0 } = {}) {
  let taken = 0;
  const receiver = {
    calls: [],
    respond: (_call, response) => response.end(),
    /** The oldest call that `next` has not given yet. */
    next() {
      const index = taken++;
      return eventually(() => receiver.calls[index], `call ${index + 1} to the receiver`);
    },
  };
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    const { method, url, headers } = request;
    const call = { method, url, headers, body: parsed(body) };
    receiver.calls.push(call);
    receiver.respond(call, response);
  }).listen(port, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => {
    server.close();
    server.closeAllConnections();
  });
  const host = `127.0.0.1:${server.address().port}`;
  return Object.assign(receiver, { host, url: `http://${host}` });
}
