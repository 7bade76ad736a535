import { parseHostName } from '../../workers/channels/addresses.js';
import { MIN_PASSWORD_LENGTH } from '../enforcer/password.js';
import { parseBusAddresses } from '../faces/agile/bus/address.js';
import { FACE_NAMES, parseFaces } from './face-settings.js';
import {
  hasControls,
  parseBoolean,
  parseCidr,
  parseDatabaseUrl,
  parseHost,
  parseHttpUrl,
  parseList,
  parseOrigin,
  parsePathPattern,
  parsePathText,
  parseRedisUrl,
  parseTimeZone,
  parseWebhookSecrets,
  parseWholeNumber,
} from './setting-parsers.js';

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

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
const LOG_FORMATS = ['auto', 'json', 'text'] as const;
const MAX_AWAKE_SECONDS = 86_400;
const MAX_HISTORY_DAYS = 36_500;

const PORT = {
  expected: 'a port from 1 to 65535, or 0 for a free one',
  parse: (text: string) => parseWholeNumber(text, 0, 65535),
};

const FOLDER = { expected: 'the path of a folder', parse: parsePathText };
const FILE = { expected: 'the path of a file', parse: parsePathText };
const HTTP_URL = {
  expected: 'a whole http or https URL, with no password',
  parse: parseHttpUrl,
  secret: true,
} as const;

const PEER_HOST = { expected: 'a name or an IP address, with no port', parse: parseHostName };
const PEER_PORT = {
  expected: 'a port from 1 to 65535',
  parse: (text: string) => parseWholeNumber(text, 1, 65535),
};
const SWITCH = { expected: 'true or false', parse: parseBoolean };
const LINE = {
  expected: 'a text with no control character',
  parse: (text: string) => (hasControls(text) ? undefined : text),
};
const ASCII = {
  expected: 'a text of printable ASCII characters',
  parse: (text: string) => (/^[ -~]*$/.test(text) ? text : undefined),
};

const count = (max: number) => ({
  expected: `a whole number from 1 to ${max}`,
  parse: (text: string) => parseWholeNumber(text, 1, max),
});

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
  publicHost: {
    name: 'SCAMPI_PUBLIC_HOST',
    expected: 'the name or IP address under which devices reach this server, with no port',
    parse: (text) => (/^[a-z\d]([\w.-]{0,198}[a-z\d])?$/i.test(text) ? text : parseHost(text)),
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
  logFormat: {
    name: 'SCAMPI_LOG_FORMAT',
    default: 'auto',
    expected: `one of ${LOG_FORMATS.join(', ')}`,
    parse: (text) => LOG_FORMATS.find((format) => format === text.toLowerCase()),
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
  historyDays: {
    name: 'SCAMPI_HISTORY_DAYS',
    ...count(MAX_HISTORY_DAYS),
    expected: `a whole number of days from 1 to ${MAX_HISTORY_DAYS}, or empty to keep all`,
  },
  maxDeadDeliveries: {
    name: 'SCAMPI_MAX_DEAD_DELIVERIES',
    default: '1000000',
    ...count(1_000_000_000),
  },
  maxFirmwareBytes: { name: 'SCAMPI_MAX_FIRMWARE_BYTES', default: '268435456', ...count(2 ** 30) },
  redisUrl: {
    name: 'SCAMPI_REDIS_URL',
    expected: 'a URL such as redis://127.0.0.1:6379 or rediss://user:password@host:6380/0',
    parse: parseRedisUrl,
    secret: true,
  },
  databaseUrl: {
    name: 'SCAMPI_DATABASE_URL',
    expected: 'a URL such as postgres://user:password@host:5432/scampi',
    parse: parseDatabaseUrl,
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
  nosec: {
    name: 'SCAMPI_NOSEC',
    default: 'unknown',
    expected: 'unknown or none',
    parse: (text) => (['unknown', 'none'] as const).find((word) => word === text.toLowerCase()),
  },
  dtlsCertFile: { name: 'SCAMPI_DTLS_CERT_FILE', ...FILE },
  dtlsKeyFile: { name: 'SCAMPI_DTLS_KEY_FILE', ...FILE },
  dtlsCaFile: { name: 'SCAMPI_DTLS_CA_FILE', ...FILE },
  dtlsMaxSessions: { name: 'SCAMPI_DTLS_MAX_SESSIONS', default: '100000', ...count(10_000_000) },
  dtlsMaxHandshakes: { name: 'SCAMPI_DTLS_MAX_HANDSHAKES', default: '2000', ...count(1_000_000) },
  httpsCertFile: { name: 'SCAMPI_HTTPS_CERT_FILE', ...FILE },
  httpsKeyFile: { name: 'SCAMPI_HTTPS_KEY_FILE', ...FILE },
  webhookSecrets: {
    name: 'SCAMPI_WEBHOOK_SECRET',
    expected: 'whsec_ and the base64 of 24 to 64 bytes, as from "openssl rand -base64 32"',
    parse: parseWebhookSecrets,
    secret: true,
  },
  enforcerFile: { name: 'SCAMPI_ENFORCER_FILE', ...FILE },
  corsOrigins: {
    name: 'SCAMPI_CORS_ORIGINS',
    default: '',
    expected: 'a list of origins such as https://app.example, or *',
    parse: (text) => parseList(text, parseOrigin),
  },
  userinfoUrl: { name: 'SCAMPI_USERINFO_URL', ...HTTP_URL },
  pdpUrl: { name: 'SCAMPI_PDP_URL', ...HTTP_URL },
  pdpTimeoutMs: { name: 'SCAMPI_PDP_TIMEOUT_MS', default: '2000', ...count(60_000) },
  faces: {
    name: 'SCAMPI_FACES',
    default: 'none',
    expected: `all, or a list out of ${FACE_NAMES.join(', ')}`,
    parse: parseFaces,
  },
  iotaPort: { name: 'SCAMPI_IOTA_PORT', ...PORT },
  orionPort: { name: 'SCAMPI_ORION_PORT', ...PORT },
  sthPort: { name: 'SCAMPI_STH_PORT', ...PORT },
  quantumleapPort: { name: 'SCAMPI_QUANTUMLEAP_PORT', ...PORT },
  cratePort: { name: 'SCAMPI_CRATE_PORT', ...PORT },
  cygnusPort: { name: 'SCAMPI_CYGNUS_PORT', ...PORT },
  cygnusNotifyPort: { name: 'SCAMPI_CYGNUS_NOTIFY_PORT', ...PORT },
  perseoPort: { name: 'SCAMPI_PERSEO_PORT', ...PORT },
  urlManagerPort: { name: 'SCAMPI_URL_MANAGER_PORT', ...PORT },
  orionUrl: { name: 'SCAMPI_ORION_URL', ...HTTP_URL },
  orionNgsi: {
    name: 'SCAMPI_ORION_NGSI',
    expected: 'v2 or v1',
    parse: (text) => (['v2', 'v1'] as const).find((word) => word === text.toLowerCase()),
  },
  iotaProviderUrl: { name: 'SCAMPI_IOTA_PROVIDER_URL', ...HTTP_URL },
  smtpHost: { name: 'SCAMPI_SMTP_HOST', ...PEER_HOST },
  smtpPort: { name: 'SCAMPI_SMTP_PORT', ...PEER_PORT },
  smtpSecure: { name: 'SCAMPI_SMTP_SECURE', ...SWITCH },
  smtpAuthUser: { name: 'SCAMPI_SMTP_AUTH_USER', ...LINE },
  smtpAuthPass: { name: 'SCAMPI_SMTP_AUTH_PASS', ...LINE, secret: true, untrimmed: true },
  smsUrl: { name: 'SCAMPI_SMS_URL', ...HTTP_URL },
  smsApiKey: { name: 'SCAMPI_SMS_API_KEY', ...ASCII, secret: true },
  smsApiSecret: { name: 'SCAMPI_SMS_API_SECRET', ...ASCII, secret: true },
  smsFrom: { name: 'SCAMPI_SMS_FROM', ...LINE },
  smppHost: { name: 'SCAMPI_SMPP_HOST', ...PEER_HOST },
  smppPort: { name: 'SCAMPI_SMPP_PORT', ...PEER_PORT },
  smppSystemid: { name: 'SCAMPI_SMPP_SYSTEMID', ...ASCII },
  smppPassword: { name: 'SCAMPI_SMPP_PASSWORD', ...ASCII, secret: true, untrimmed: true },
  smppFrom: { name: 'SCAMPI_SMPP_FROM', ...ASCII },
  smppEnabled: { name: 'SCAMPI_SMPP_ENABLED', ...SWITCH },
  twitterUrl: { name: 'SCAMPI_TWITTER_URL', ...HTTP_URL },
  dbusAddress: {
    name: 'SCAMPI_DBUS_ADDRESS',
    expected:
      'a D-Bus address: unix:path=FILE, tcp:host=HOST,port=PORT or, from Node 22 on, unix:abstract=NAME',
    parse: parseBusAddresses,
  },
  shieldEndpoint: { name: 'SCAMPI_SHIELD_ENDPOINT', ...LINE },
} satisfies Record<string, Setting<unknown>>;

/** The first of each pair has no effect without the second. */
export const NEEDS: readonly (readonly [keyof typeof SETTINGS, keyof typeof SETTINGS])[] = [
  ['dtlsCertFile', 'dtlsKeyFile'],
  ['dtlsKeyFile', 'dtlsCertFile'],
  ['httpsCertFile', 'httpsKeyFile'],
  ['httpsKeyFile', 'httpsCertFile'],
  ['pdpUrl', 'userinfoUrl'],
  ['smtpAuthUser', 'smtpAuthPass'],
  ['smtpAuthPass', 'smtpAuthUser'],
  ['shieldEndpoint', 'dbusAddress'],
];
