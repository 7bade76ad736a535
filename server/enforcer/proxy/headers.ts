import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Request } from '@hapi/hapi';

export type Header = readonly [name: string, value: string];

// RFC 9110 §7.6.1. Trailers are not passed on, so neither is their announcement.
const HOP_BY_HOP = [
  'connection',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
];

/** `Expect` has been answered. CGI and its heirs read `_` as `-`. */
const REPLACED = /^(host|expect|x[-_]forwarded[-_](for|host|proto|user))$/i;

/** The caller's headers that are meant for the service, as they were spelled. */
export function callersHeaders(request: IncomingMessage): Header[] {
  return endToEnd(request).filter(([name]) => !REPLACED.test(name));
}

/** What the proxy says of its own. */
export function forwardingHeaders({ info, server, raw }: Request, account?: string): Header[] {
  const headers = {
    // Without it, Node would send the body of a GET or a DELETE with nothing to mark its end.
    'Transfer-Encoding': raw.req.headers['transfer-encoding'],
    'X-Forwarded-For': info.remoteAddress,
    'X-Forwarded-Host': info.host,
    'X-Forwarded-Proto': server.info.protocol,
    'X-Forwarded-User': account,
  };
  return Object.entries(headers).flatMap(([name, value]) => (value ? [[name, value]] : []));
}

/** Starts the response as the service did, but for CORS, which is Scampi's. */
export function copyHead(answer: IncomingMessage, response: ServerResponse): void {
  const headers = endToEnd(answer).filter(([name]) => !/^access-control-/i.test(name));
  for (const [name, value] of headers) response.appendHeader(name, value);
  if (response.hasHeader('Access-Control-Allow-Origin')) {
    const names = new Set(
      headers.map(([name]) => name).filter((name) => !/^set-cookie$/i.test(name)),
    );
    response.setHeader('Access-Control-Expose-Headers', [...names].join(', '));
  }
  // Node reads reasons that it refuses to write.
  const reason = answer.statusMessage?.replace(/[^\t\x20-\x7e\x80-\xff]/g, '');
  response.writeHead(answer.statusCode!, reason);
}

function endToEnd({ rawHeaders, headers }: IncomingMessage): Header[] {
  // `Connection` must not take away what says how long the body is, and how it is read.
  const named = (headers.connection ?? '')
    .split(',')
    .map((name) => name.trim().toLowerCase())
    .filter((name) => !name.startsWith('content-'));
  const dropped = new Set([...HOP_BY_HOP, ...named]);
  return rawHeaders.flatMap((name, index) =>
    index % 2 === 0 && !dropped.has(name.toLowerCase()) ? [[name, rawHeaders[index + 1]!]] : [],
  );
}
