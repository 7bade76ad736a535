import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { MIN_PASSWORD_LENGTH } from '../enforcer/password.js';
import { MAX_ID } from '../lwm2m/path.js';

export interface Setting<Value> {
  name: string;
  /** Stands in for a missing or empty value. Without one, the setting is optional. */
  default?: string;
  /** Ends the sentence "NAME must be …". */
  expected: string;
  /** Gives `undefined` for a wrong value. */
  parse: (text: string) => Value | undefined;
  /** The value is never shown. */
  secret?: true;
  /** Spaces at its ends belong to the value. */
  untrimmed?: true;
  /** An empty value is parsed, and does not mean the default. */
  emptyIsValue?: true;
}

/** A setting whose feature Scampi lacks. Ignoring it would hide that it has no effect. */
export interface UnsupportedSetting {
  name: string;
  /** The value that asks for what Scampi does anyway. */
  accepted?: string;
}

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
const MAX_AWAKE_SECONDS = 86_400;

const PORT = {
  expected: 'a port from 1 to 65535, or 0 for a free one',
  parse: (text: string) => parseWholeNumber(text, 0, 65535),
};

const FOLDER = {
  expected: 'the path of a folder',
  parse: (text: string) => (hasControls(text) ? undefined : text.replace(/^~(?=$|[/\\])/, homedir)),
};

/** Every setting, by its key in `Settings`. */
export const SETTINGS = {
  dataDir: {
    name: 'SCAMPI_DATA_DIR',
    default: './data',
    ...FOLDER,
  },
  objectsDir: { name: 'SCAMPI_OBJECTS_DIR', ...FOLDER },
  host: {
    name: 'SCAMPI_HOST',
    default: '127.0.0.1',
    expected: 'an IP address of this machine, such as 127.0.0.1, or 0.0.0.0 or :: for all',
    parse: parseHost,
  },
  httpPort: { name: 'SCAMPI_HTTP_PORT', default: '8080', ...PORT },
  coapPort: { name: 'SCAMPI_COAP_PORT', default: '5683', ...PORT },
  coapsPort: { name: 'SCAMPI_COAPS_PORT', default: '5684', ...PORT },
  adminPassword: {
    name: 'SCAMPI_ADMIN_PASSWORD',
    expected: `${MIN_PASSWORD_LENGTH} characters or more, with no control character`,
    parse: (text) =>
      [...text].length >= MIN_PASSWORD_LENGTH && !hasControls(text) ? text : undefined,
    secret: true,
    untrimmed: true,
  },
  logLevel: {
    name: 'SCAMPI_LOG_LEVEL',
    default: 'info',
    expected: `one of ${LOG_LEVELS.join(', ')}`,
    parse: (text) => LOG_LEVELS.find((level) => level === text.toLowerCase()),
  },
  autoObserve: {
    name: 'SCAMPI_AUTO_OBSERVE',
    default: '/3303/+/5700,/3304/+/5700',
    expected: 'a list of paths of up to three ids, such as /3303/+/5700, with + only as instance',
    parse: (text) => parseList(text, parsePathPattern),
    emptyIsValue: true,
  },
  awakeSeconds: {
    name: 'SCAMPI_AWAKE_SECONDS',
    default: '93',
    expected: `a whole number of seconds from 1 to ${MAX_AWAKE_SECONDS}`,
    parse: (text) => parseWholeNumber(text, 1, MAX_AWAKE_SECONDS),
  },
  redisUrl: {
    name: 'SCAMPI_REDIS_URL',
    expected: 'a URL such as redis://127.0.0.1:6379 or rediss://user:password@host:6380/0',
    parse: parseRedisUrl,
    secret: true,
  },
  secretKey: {
    name: 'SCAMPI_SECRET_KEY',
    expected: '64 hex digits, as from "openssl rand -hex 32"',
    parse: (text) => (/^[\da-f]{64}$/i.test(text) ? Buffer.from(text, 'hex') : undefined),
    secret: true,
  },
  outboundDeny: {
    name: 'SCAMPI_OUTBOUND_DENY',
    default: '',
    expected: 'a list of CIDRs or IP addresses, such as 10.0.0.0/8,fd00::/8',
    parse: (text) => parseList(text, parseCidr),
  },
  timeZone: {
    name: 'SCAMPI_TIME_ZONE',
    default: 'UTC',
    expected: 'an IANA time zone, such as Europe/Madrid or UTC',
    parse: parseTimeZone,
  },
} satisfies Record<string, Setting<unknown>>;

export const UNSUPPORTED_SETTINGS: readonly UnsupportedSetting[] = [
  { name: 'SCAMPI_DATABASE_URL' },
  { name: 'SCAMPI_NOSEC', accepted: 'unknown' },
  { name: 'SCAMPI_FACES', accepted: 'none' },
  { name: 'SCAMPI_DBUS_ADDRESS' },
  { name: 'SCAMPI_ENFORCER_FILE' },
  { name: 'SCAMPI_CORS_ORIGINS' },
  { name: 'SCAMPI_USERINFO_URL' },
  { name: 'SCAMPI_PDP_URL' },
];

export function parseWholeNumber(text: string, min: number, max: number): number | undefined {
  const number = /^\d+$/.test(text) ? Number(text) : NaN;
  return number >= min && number <= max ? number : undefined;
}

function hasControls(text: string): boolean {
  return /\p{Cc}/u.test(text);
}

function parseList<Item>(
  text: string,
  parseItem: (text: string) => Item | undefined,
): Item[] | undefined {
  const texts = text.toLowerCase() === 'none' ? [] : text.split(/[\s,;]+/).filter(Boolean);
  const items = texts.map(parseItem);
  if (!items.every((item) => item !== undefined)) return undefined;
  return [...new Map(items.map((item) => [String(item), item])).values()];
}

function parseHost(text: string): string | undefined {
  // As a name it could give HTTP one address family and CoAP the other.
  if (text.toLowerCase() === 'localhost') return '127.0.0.1';
  const address = text.replace(/^\[(.*)\]$/, '$1');
  return isIP(address) ? address : undefined;
}

function parsePathPattern(text: string): (number | '+')[] | undefined {
  const ids = text
    .replace(/^\/|\/$/g, '')
    .split('/')
    .map((id, depth) => (id === '+' && depth === 1 ? id : parseWholeNumber(id, 0, MAX_ID)));
  return ids.length <= 3 && ids.every((id) => id !== undefined) ? ids : undefined;
}

function parseCidr(text: string): string | undefined {
  const [, address = '', prefix] = /^([^/%]+)(?:\/(.*))?$/.exec(text) ?? [];
  if (!isIP(address)) return undefined;
  const bits = isIP(address) === 4 ? 32 : 128;
  const length = prefix === undefined ? bits : parseWholeNumber(prefix, 0, bits);
  return length === undefined ? undefined : `${address}/${length}`;
}

function parseRedisUrl(text: string): string | undefined {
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

function parseTimeZone(text: string): string | undefined {
  // Spares the default start the loading of ICU's zone tables.
  if (text === 'UTC') return text;
  try {
    return new Intl.DateTimeFormat('en', { timeZone: text }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}
