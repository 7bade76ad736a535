import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { tempFolder } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';

/** A real service that keeps its calls. Set `respond`, or `handle` to get at the unread request. */
export async function startService(t) {
  const service = {
    calls: [],
    connections: 0,
    respond: (response) => response.setHeader('content-length', 4).end('done'),
    async handle(incoming, response) {
      const { method, url, headers, rawHeaders } = incoming;
      const body = await buffer(incoming).catch(() => undefined);
      if (!body) return;
      service.calls.push({ method, url, headers, rawHeaders, body });
      service.respond(response);
    },
  };
  const server = createServer((incoming, response) => service.handle(incoming, response));
  server.on('connection', () => service.connections++);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => server.close().closeAllConnections());
  const stop = () => once(server.close(), 'close');
  return Object.assign(service, { port: server.address().port, stop });
}

export function specFile(content) {
  const file = join(tempFolder(), 'enforcer.yaml');
  writeFileSync(file, content);
  return file;
}

const onDevice = (id, method, field = 'data') =>
  `{entityId: [{path: ${id}}], entityType: device, field: ${field}, method: ${method}}`;

/** `lamps` is guarded and `site` is whitelisted. Both are the one service at the port. */
const specAt = (port) => `
lamps:
  host: 127.0.0.1
  port: ${port}
  calls:
    /lamp/{id}:
      get: ${onDevice('url.id', 'read')}
      put: ${onDevice('url.id', 'write')}
      delete: ${onDevice('url.id', 'write')}
    /lamp/{id}/run/{command}:
      post: ${onDevice('url.id', 'write', '[actions.execute, {path: url.command}]')}
    /lamp/{id}/toggle:
      get: ${onDevice('url.id', 'write')}
    /usage:
      get: ${onDevice('query.lamp', 'read')}
    /schedule:
      post: ${onDevice('body.lamp.id', 'write')}
site: {host: localhost, port: ${port}, whitelisted: yes}
`;

/** Scampi in front of a service. `send` and `open` take a path as it goes on the wire. */
export async function startProxy(t, env = {}) {
  const service = await startService(t);
  const scampi = await startScampi(t, {
    SCAMPI_ENFORCER_FILE: specFile(specAt(service.port)),
    ...env,
  });
  const open = (method, path, headers = {}) =>
    request(scampi.httpUrl, { method, path, headers, agent: false }).on('error', () => {});
  const send = (method, path, headers, body) => answerTo(open(method, path, headers).end(body));
  return { scampi, service, open, send };
}

export async function answerTo(outgoing) {
  const [answer] = await once(outgoing, 'response');
  const { statusCode: status, statusMessage, headers } = answer;
  const body = await buffer(answer);
  const isError = status >= 400 && body.length > 0 && /json/.test(headers['content-type']);
  return { status, statusMessage, headers, body, message: isError && JSON.parse(body).message };
}
