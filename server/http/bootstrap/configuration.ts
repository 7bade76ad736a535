// A bootstrap configuration as users give it, and as it is shown.
import Joi from 'joi';
import type { Configuration, ConfiguredAccount, OwnUris } from '../../fleet/bootstrap/book.js';
import { KEY_CHOICES, type KeyChoice } from '../../fleet/bootstrap/keys.js';
import { newestOfEach, resourceValues } from '../../fleet/resource-values.js';
import { SECURITY_OBJECT } from '../../lwm2m/bootstrap/plan.js';
import { canCarry, formatName } from '../../lwm2m/codecs/index.js';
import type { ClientModel } from '../../lwm2m/objects/definition.js';
import { formatPath, MAX_ID, parsePath, type Path } from '../../lwm2m/path.js';
import { InputError } from '../../support/errors.js';
import { parseUrl } from '../../support/url.js';
import { formatSchema } from '../rest/submit.js';
import { MAX_VALUES, readingsOf } from '../rest/written-values.js';
import { idSchema, oneOf, parsedBy } from '../schemas.js';

const MAX_SERVERS = 8;
const MAX_PATHS = 100;
const DEFAULT_LIFETIME_SECONDS = 300;
const PORT_OF_SCHEME = new Map([
  ['coap:', 5683],
  ['coaps:', 5684],
]);

interface AccountBody {
  server?: string;
  key?: KeyChoice;
  shortId?: number;
  lifetime?: number;
  binding?: string;
  pmin?: number;
  pmax?: number;
  disableTimeout?: number;
  storeNotifications?: boolean;
  securityInstance?: number;
}

export interface ConfigurationBody extends AccountBody {
  /** As it is shown, so that what was read can be put back. */
  endpoint?: string;
  servers?: AccountBody[];
  keyInClear?: boolean;
  discover?: boolean;
  read?: Path[];
  delete?: Path[];
  write?: Record<string, unknown>;
  format?: number;
}

const seconds = Joi.number()
  .integer()
  .min(0)
  .max(2 ** 32 - 1);

const ACCOUNT_KEYS = {
  server: Joi.string()
    .trim()
    .max(255)
    .empty(null)
    .description('coap[s]://host[:port][/prefix]; by default this one'),
  key: oneOf(...KEY_CHOICES).description(
    "For DTLS: the device's stored key, made where it has none; or a new one each time",
  ),
  shortId: idSchema
    .min(1)
    .less(MAX_ID)
    .description('The Short Server ID; by default its place, from 1'),
  lifetime: seconds.description(
    `Of the registration, in seconds; ${DEFAULT_LIFETIME_SECONDS} by default`,
  ),
  binding: Joi.string()
    .uppercase()
    .pattern(/^[UMHTSNQ]{1,7}$/)
    .messages({ 'string.pattern.base': '{{#label}} must be a binding, such as U or UQ' }),
  pmin: seconds.description('The default least seconds between notifications'),
  pmax: seconds.description('The default most seconds between notifications'),
  disableTimeout: seconds,
  storeNotifications: Joi.boolean().description('Keep notifications while offline'),
  securityInstance: idSchema.less(MAX_ID).description('The instance of object 0 to write'),
};

const paths = (fits: (path: Path) => boolean, expected: string): Joi.Schema =>
  Joi.array()
    .single()
    .max(MAX_PATHS)
    .items(
      parsedBy((text) => {
        const path = parsePath(text.trim());
        if (path && path.length <= 2 && fits(path)) return path;
        throw new InputError(`must be ${expected}`);
      }),
    );

export const configurationSchema = Joi.object({
  ...ACCOUNT_KEYS,
  endpoint: Joi.string().description('If given, the name in the path'),
  last: Joi.object().strip().description('As it is shown; has no effect'),
  servers: Joi.array().min(1).max(MAX_SERVERS).items(Joi.object(ACCOUNT_KEYS)),
  keyInClear: Joi.boolean().description('Also give a key to a device that asks without DTLS'),
  discover: Joi.boolean().description('Ask where the bootstrap account is; true by default'),
  read: paths(([objectId]) => objectId === 1 || objectId === 2, '/1, /2 or an instance of them'),
  delete: paths(() => true, '/, an object or an instance'),
  write: Joi.object().max(MAX_VALUES).description('Further values, by the path of their resource'),
  format: Joi.alternatives(formatSchema),
})
  .without('servers', Object.keys(ACCOUNT_KEYS))
  .messages({ 'object.without': '{{:#peer}} belongs in an item of {{:#main}}' })
  .allow(null);

/** Throws an `InputError`. */
export function configurationOf(
  body: ConfigurationBody,
  model: ClientModel,
  ownUris: OwnUris,
): Configuration {
  const accounts = (body.servers ?? [body]).map((account, index) => {
    return {
      ...whereTo(account, ownUris),
      shortId: account.shortId ?? index + 1,
      lifetimeSeconds: account.lifetime ?? DEFAULT_LIFETIME_SECONDS,
      binding: account.binding ?? 'U',
      pminSeconds: account.pmin,
      pmaxSeconds: account.pmax,
      disableTimeoutSeconds: account.disableTimeout,
      storesNotifications: account.storeNotifications ?? false,
      securityInstance: account.securityInstance,
    };
  });
  for (const key of ['shortId', 'securityInstance'] as const) {
    const ids = accounts.flatMap((account) => account[key] ?? []);
    if (new Set(ids).size < ids.length) throw new InputError(`Two servers have the same "${key}"`);
  }
  const { discover = true, read = [], write = {}, format, keyInClear } = body;
  // An endpoint has one key, and an account with this server may come to need it.
  if (accounts.filter(({ uri, key }) => key ?? !uri).length > 1) {
    throw new InputError('Only one of the servers may be this one, or have a "key"');
  }
  if (keyInClear && !accounts.some(({ key }) => key)) {
    throw new InputError('"keyInClear" has no effect without "key"');
  }
  if (format !== undefined && !canCarry(format, [SECURITY_OBJECT, 0])) {
    throw new InputError(`"format" is ${formatName(format)}, which cannot carry an instance`);
  }
  const given = Object.entries(write).map(([text, value]) => ({ path: writtenPath(text), value }));
  const values = readingsOf(model, given);
  return {
    accounts,
    discovers: discover,
    reads: read,
    deletes: body.delete,
    values,
    format,
    keyInClear,
  };
}

function whereTo(
  { server, key }: AccountBody,
  ownUris: OwnUris,
): Pick<ConfiguredAccount, 'uri' | 'key'> {
  if (server) {
    const uri = serverUri(server, key ? 'coaps' : 'coap');
    if (uri.startsWith('coaps:')) return { uri, key: key ?? 'stored' };
    if (key) throw new InputError('"key" has no effect unless "server" is coaps://');
    return { uri };
  }
  if (!ownUris.clear) {
    throw new InputError(
      '"server" is required, such as coap://lwm2m.example:5683: Scampi listens on all addresses, and cannot know which one devices reach',
    );
  }
  if (key && !ownUris.secure) throw new InputError('"key" needs DTLS, which is off');
  return { key };
}

function writtenPath(text: string): Path {
  const path = parsePath(text.trim());
  if (path?.length !== 3)
    throw new InputError('The keys of "write" must be resources, such as /3/0/14');
  // A write over the bootstrap account cuts the device off for good.
  if (path[0] === SECURITY_OBJECT) throw new InputError('"write" cannot reach the Security object');
  return path;
}

/** With its port, which some clients cannot do without. */
function serverUri(text: string, usualScheme: string): string {
  const whole = text.includes('://') ? text : `${usualScheme}://${text}`;
  const url = parseUrl(whole);
  const usualPort = url && PORT_OF_SCHEME.get(url.protocol);
  if (!usualPort || !url.hostname || url.username || url.password || url.hash) {
    throw new InputError('"server" must be coap://host[:port][/prefix], or the same with coaps');
  }
  const rest = url.pathname.replace(/\/$/, '') + url.search;
  return `${url.protocol}//${url.hostname}:${url.port || usualPort}${rest}`;
}

/** In the shape that it is given in, with the defaults filled in and secrets as `null`. */
export function shownConfiguration(
  configuration: Configuration,
  model: ClientModel,
  ownUris: OwnUris,
): object {
  const { accounts, discovers, reads, deletes, values, format, keyInClear } = configuration;
  const servers = accounts.map((account) => ({
    server: account.uri ?? (account.key ? ownUris.secure : ownUris.clear) ?? null,
    key: account.key,
    shortId: account.shortId,
    lifetime: account.lifetimeSeconds,
    binding: account.binding,
    pmin: account.pminSeconds,
    pmax: account.pmaxSeconds,
    disableTimeout: account.disableTimeoutSeconds,
    storeNotifications: account.storesNotifications,
    securityInstance: account.securityInstance,
  }));
  const written = newestOfEach(resourceValues(values, { model, time: 0, wholes: [] }));
  return {
    ...(servers.length === 1 ? servers[0] : { servers }),
    keyInClear,
    discover: discovers,
    read: reads.map(formatPath),
    delete: deletes?.map(formatPath),
    write: Object.fromEntries(
      written.map((one) => [formatPath(one.path), one.secret ? null : one.value]),
    ),
    format: format === undefined ? undefined : formatName(format),
  };
}
