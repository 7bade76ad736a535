// Each gives `undefined` for a wrong value.
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { MAX_ID } from '../lwm2m/path.js';
import { parseUrl } from '../support/url.js';

export function parseWholeNumber(text: string, min: number, max: number): number | undefined {
  const number = /^\d+$/.test(text) ? Number(text) : NaN;
  return number >= min && number <= max ? number : undefined;
}

export function parseBoolean(text: string): boolean | undefined {
  return /^(true|false|yes|no|1|0)$/i.test(text) ? /^[ty1]/i.test(text) : undefined;
}

export function hasControls(text: string): boolean {
  return /\p{Cc}/u.test(text);
}

export function parseList<Item>(
  text: string,
  parseItem: (text: string) => Item | undefined,
): Item[] | undefined {
  const texts = text.toLowerCase() === 'none' ? [] : text.split(/[\s,;]+/).filter(Boolean);
  const items = texts.map(parseItem);
  if (!items.every((item) => item !== undefined)) return undefined;
  return [...new Map(items.map((item) => [String(item), item])).values()];
}

export function parseHost(text: string): string | undefined {
  // As a name it could give HTTP one address family and CoAP the other.
  if (text.toLowerCase() === 'localhost') return '127.0.0.1';
  const address = text.replace(/^\[(.*)\]$/, '$1');
  return isIP(address) ? address : undefined;
}

export function parsePathPattern(text: string): (number | '+')[] | undefined {
  const ids = text
    .replace(/^\/|\/$/g, '')
    .split('/')
    .map((id, depth) => (id === '+' && depth === 1 ? id : parseWholeNumber(id, 0, MAX_ID)));
  return ids.length <= 3 && ids.every((id) => id !== undefined) ? ids : undefined;
}

export function parseCidr(text: string): string | undefined {
  const [, address = '', prefix] = /^([^/%]+)(?:\/(.*))?$/.exec(text) ?? [];
  if (!isIP(address)) return undefined;
  const bits = isIP(address) === 4 ? 32 : 128;
  const length = prefix === undefined ? bits : parseWholeNumber(prefix, 0, bits);
  return length === undefined ? undefined : `${address}/${length}`;
}

export function parseRedisUrl(text: string): string | undefined {
  try {
    const { protocol, hostname, pathname, hash, username, password, href } = new URL(text);
    // Throws on a stray `%`, as the Redis client would later.
    decodeURIComponent(username + password);
    const fits = /^rediss?:$/.test(protocol) && hostname && /^(\/\d*)?$/.test(pathname) && !hash;
    return fits ? href : undefined;
  } catch {
    return undefined;
  }
}

/** With no host, `?host=` may name the folder of a Unix socket. */
export function parseDatabaseUrl(text: string): string | undefined {
  try {
    const { protocol, hostname, searchParams, hash, username, password, href } = new URL(text);
    decodeURIComponent(username + password + hostname);
    const fits =
      /^postgres(ql)?:$/.test(protocol) && (hostname || searchParams.has('host')) && !hash;
    return fits ? href : undefined;
  } catch {
    return undefined;
  }
}

export function parseTimeZone(text: string): string | undefined {
  // Spares the default start the loading of ICU's zone tables.
  if (text === 'UTC') return text;
  try {
    return new Intl.DateTimeFormat('en', { timeZone: text }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

export function parsePathText(text: string): string | undefined {
  return hasControls(text) ? undefined : text.replace(/^~(?=$|[/\\])/, homedir);
}

export function parseHttpUrl(text: string): string | undefined {
  const url = parseUrl(text);
  const fits = url && /^https?:$/.test(url.protocol) && !url.username && !url.password && !url.hash;
  return fits ? url.href : undefined;
}

/** As a browser spells it in `Origin`. */
export function parseOrigin(text: string): string | undefined {
  if (text === '*') return text;
  const url = parseHttpUrl(text);
  const origin = url && new URL(url).origin;
  return url === `${origin}/` && !text.includes('*') ? origin : undefined;
}

/** Standard Webhooks: base64 of 24 to 64 bytes, with or without its prefix. */
export function parseWebhookSecrets(text: string): Buffer[] | undefined {
  const keys = text
    .split(/[\s,;]+/)
    .filter(Boolean)
    .map((item) => {
      const encoded = /^(?:whsec_)?([A-Za-z\d+/]+={0,2})$/.exec(item)?.[1];
      return Buffer.from(encoded ?? '', 'base64');
    });
  return keys.length > 0 && keys.every(({ length }) => length >= 24 && length <= 64)
    ? keys
    : undefined;
}
