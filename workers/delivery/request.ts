import type { Destination } from '../../db/records.js';
import type { SecretBox } from '../../server/support/secret-box.js';
import type { OutboundRequest } from '../outbound/http-client.js';
import type { Message } from './job.js';
import { signatureHeaders } from './signature.js';

export interface Sender {
  authorization: string | undefined;
  signingKeys: readonly Buffer[];
  secrets: Pick<SecretBox, 'open'>;
}

/** One try of a message, as an HTTP call. */
export function toRequest(
  { method, url }: Destination,
  { messageId, body, call }: Message,
  { authorization, signingKeys, secrets }: Sender,
  sentAt: number,
): OutboundRequest {
  const headersFor = (payload: string): Record<string, string> => ({
    'webhook-id': messageId,
    ...signatureHeaders(signingKeys, { messageId, sentAt, payload }),
    ...(authorization && { authorization }),
  });
  if (call) {
    const sealed = call.sealedHeaders && (JSON.parse(secrets.open(call.sealedHeaders)) as object);
    const own = { method: call.method ?? method, url: call.url ?? url };
    const text = call.sealedBody ? secrets.open(call.sealedBody) : body;
    const payload = takesBody(own.method) ? text : '';
    const given = { 'content-type': 'application/json', ...sealed, ...call.headers };
    const headers = inLowerCase({ ...given, ...headersFor(payload) });
    return { ...own, headers, body: payload || undefined };
  }
  if (takesBody(method)) {
    const headers = { ...headersFor(body), 'content-type': 'application/json' };
    return { method, url, headers, body };
  }
  // A signature of the empty body would vouch for any fields, so the query takes the body's place.
  const { href, search } = withFieldsInQuery(url, body);
  return { method, url: href, headers: headersFor(search.slice(1)) };
}

const takesBody = (method: string): boolean => !/^(GET|HEAD)$/i.test(method);

/** Of two spellings the later holds, so they are not joined. An empty value takes a header away. */
function inLowerCase(headers: Record<string, string>): Record<string, string> {
  const pairs = Object.entries(headers).map(
    ([name, value]) => [name.toLowerCase(), value] as const,
  );
  return Object.fromEntries([...new Map(pairs)].filter(([, value]) => value !== ''));
}

/** The URL's own query stays as it was written. */
function withFieldsInQuery(url: string, body: string): URL {
  const fields = new URLSearchParams();
  for (const [name, value] of Object.entries(JSON.parse(body) as object)) {
    fields.append(name, typeof value === 'string' ? value : JSON.stringify(value));
  }
  const target = new URL(url);
  // Not every receiver reads `+` as a space.
  const added = fields.toString().replaceAll('+', '%20');
  target.search = [target.search, added].filter(Boolean).join('&');
  return target;
}
