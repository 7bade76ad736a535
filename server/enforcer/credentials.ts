import { isUtf8 } from 'node:buffer';
import type { Request } from '@hapi/hapi';
import { unauthorized } from './refusals.js';

export interface Login {
  name: string;
  password: string;
}

export type Credentials = Login | { token: string };

const QUERY_TOKEN = 'access_token';

/** Throws a 401 where a request has none that can be read. */
export function credentialsOf(request: Request): Credentials {
  const { authorization, 'x-auth-token': fiwareToken } = request.raw.req.headers;
  const queryToken = takeQueryToken(request);
  const bearer = authorization
    ? /^bearer\b *(.*)/i.exec(authorization)?.[1]
    : (fiwareToken ?? queryToken);
  if (bearer !== undefined) {
    if (typeof bearer === 'string' && /^[!-~]+$/.test(bearer)) return { token: bearer };
    throw unauthorized('A token is one word of ASCII', 'bearer');
  }
  const basic = parseBasic(authorization ?? '');
  if (basic) return basic;
  throw unauthorized('Send a name and a password with HTTP Basic, or a Bearer token', 'basic');
}

/**
 * RFC 7617 §2: the name ends at the first colon. It reads sloppy base64 too, since the proxy must
 * know a password wherever a service could.
 */
export function parseBasic(header: string): Login | undefined {
  const encoded = /^basic\s+(.*)/i.exec(header)?.[1];
  if (!encoded) return undefined;
  const bytes = Buffer.from(encoded, 'base64');
  // Some clients send Latin-1, whatever the challenge asks for.
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  return colon < 0 ? undefined : { name: text.slice(0, colon), password: text.slice(colon + 1) };
}

/** A browser's WebSocket can set no header. The token leaves the query, so that it goes no further. */
function takeQueryToken({ method, query, url, raw: { req } }: Request): unknown {
  const token: unknown = query[QUERY_TOKEN];
  const { upgrade = '', connection = '' } = req.headers;
  const isUpgrade =
    method === 'get' && /^websocket$/i.test(upgrade) && /\bupgrade\b/i.test(connection);
  if (token === undefined || !isUpgrade) return undefined;
  delete (query as Record<string, unknown>)[QUERY_TOKEN];
  url.searchParams.delete(QUERY_TOKEN);
  req.url = req.url?.replace(/\?.*/, () => url.search);
  return token;
}
