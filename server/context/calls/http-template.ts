// Makes an HTTP call of a user's template. Both steps throw an `InputError`.
import type { Json } from '../../../db/context-records.js';
import { InputError } from '../../support/errors.js';
import {
  fillBody,
  fillJson,
  fillLine,
  fillText,
  hasMacro,
  percentEncoded,
  type Values,
} from '../substitution.js';
import { fillUrl } from './url-template.js';

export const METHODS: readonly string[] = 'GET HEAD POST PUT PATCH DELETE OPTIONS'.split(' ');

/** Many servers drop a connection whose first line or headers are longer, and so for every try. */
const MAX_URL_LENGTH = 8000;
const MAX_HEADER_BYTES = 8000;
const MAX_HEADERS = 50;
/** Of all values that are filled in, so that a template cannot multiply a large one. */
const MAX_FILLED_LENGTH = 2 * 1024 * 1024;

// RFC 9110 §5.6.2
const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
/** These frame or route the message, or vouch for it. */
const RESERVED =
  /^(host|content-length|transfer-encoding|connection|keep-alive|upgrade|te|trailer|expect|proxy-.*|webhook-(id|timestamp|signature))$/i;

export type Pairs = readonly (readonly [name: string, value: string])[];

export interface HttpTemplate {
  readonly url: string;
  /** @defaultValue POST */
  readonly method?: string;
  readonly headers?: Pairs;
  readonly qs?: Pairs;
  /** Sent as `text/plain`, unless a header says otherwise. `null` is no body. */
  readonly payload?: string | null;
  readonly json?: Json;
}

export interface BuiltCall {
  method: string;
  url: URL;
  /** By their names in lower case. One with an empty value is not to be sent. */
  headers: Map<string, string>;
  /** `undefined` where the template says nothing of it. */
  body: string | undefined;
}

/** For the time of saving: what no values can mend. */
export function checkTemplate({
  method = 'POST',
  headers = [],
  payload,
  json,
}: HttpTemplate): void {
  if (!METHODS.includes(method)) {
    throw new InputError(`The method must be one of ${METHODS.join(', ')}`);
  }
  if ((payload || json !== undefined) && /^(GET|HEAD)$/.test(method)) {
    throw new InputError(`A ${method} has no body, so it takes no payload or json`);
  }
  if (headers.length > MAX_HEADERS) throw new InputError(`A call may have ${MAX_HEADERS} headers`);
  const literal = headers.filter(([name]) => !hasMacro(name));
  const names = new Set<string>();
  for (const [name, value] of literal) {
    if (!TOKEN.test(name)) throw new InputError(`${JSON.stringify(name)} is no name of a header`);
    if (RESERVED.test(name)) throw new InputError(`The header ${name} cannot be set`);
    if (/\p{Cc}/u.test(value)) throw new InputError(`The header ${name} has a control character`);
    if (names.has(name.toLowerCase())) throw new InputError(`The header ${name} is given twice`);
    names.add(name.toLowerCase());
  }
  checkHeaderBytes(headers);
}

/** What it gives can be sent, so it never waits in the outbox for a try that cannot be made. */
export function buildCall(template: HttpTemplate, given: Values): BuiltCall {
  const values = bounded(given);
  const { method = 'POST', qs = [], payload, json } = template;
  const url = fillUrl(template.url, values);
  const fields = qs.map((pair) => pair.map((one) => percentEncoded(fillText(one, values))));
  url.search = [url.search, ...fields.map((pair) => pair.join('='))].filter(Boolean).join('&');
  if (url.href.length > MAX_URL_LENGTH) {
    throw new InputError(`The URL has more than ${MAX_URL_LENGTH} characters`);
  }
  const headers = filledHeaders(template.headers ?? [], values);
  if (json !== undefined) {
    return { method, url, headers, body: JSON.stringify(fillJson(json, values)) };
  }
  if (!payload) return { method, url, headers, body: payload === null ? '' : undefined };
  const contentType = headers.get('content-type') || 'text/plain; charset=utf-8';
  headers.set('content-type', contentType);
  return { method, url, headers, body: fillBody(payload, values, contentType) };
}

function filledHeaders(templates: Pairs, values: Values): Map<string, string> {
  const literalNames = templates.map(([name]) => name.toLowerCase());
  const pairs = templates.map(([template, value]) => {
    const name = fillText(template, values).toLowerCase();
    const isTaken = hasMacro(template) && literalNames.includes(name);
    if (!TOKEN.test(name) || RESERVED.test(name) || isTaken) {
      throw new InputError(`A value makes ${template} a header that cannot be set`);
    }
    return [name, fillLine(value, values).trim()] as const;
  });
  checkHeaderBytes(pairs);
  // Node sends one byte for each character, and refuses those above 255.
  return new Map(pairs.map(([name, value]) => [name, Buffer.from(value).toString('latin1')]));
}

function checkHeaderBytes(headers: Pairs): void {
  if (Buffer.byteLength(headers.flat().join('')) <= MAX_HEADER_BYTES) return;
  throw new InputError(`The headers have more than ${MAX_HEADER_BYTES} bytes`);
}

/** The same values, which throw an `InputError` once too much has been filled in. */
export function bounded(values: Values): Values {
  let length = 0;
  function lookUp(name: string): Json | undefined {
    const value = values.lookUp(name);
    length += (typeof value === 'string' ? value : JSON.stringify(value ?? null)).length;
    if (length <= MAX_FILLED_LENGTH) return value;
    throw new InputError(`The values filled in have more than ${MAX_FILLED_LENGTH} characters`);
  }
  return { lookUp, unknownText: values.unknownText };
}
