// A composite observer in Homard's spellings: as it is given, and as it is listed.
import Joi from 'joi';
import type { Destinations } from '../../fleet/destinations.js';
import { resourceText } from '../../fleet/messages.js';
import { numberIn, type Operator, OPERATORS, shownLimit } from '../../fleet/observers/condition.js';
import type { Observer, PacketField, PacketRule, Posting } from '../../fleet/observers/observer.js';
import { InputError } from '../../support/errors.js';
import type { Scalar } from '../../support/values.js';
import { oneOf } from '../schemas.js';
import { bareAddress, callbackIn, callbackKeys } from './callback.js';

const CALLBACK = { url: 'durl', user: 'authUsr', password: 'authPass' };
const MAX_PACKET_FIELDS = 100;
const MAX_PACKET_CHARACTERS = 16_384;
const MAX_LIMIT_LENGTH = 1024;
const BLANK = Joi.valid('', null);

export interface ObserverBody {
  durl?: string;
  threshold?: Scalar;
  op?: Operator;
  cbmin?: Scalar;
  cbmax?: Scalar;
  typeShot?: 'repeat' | 'oneshot';
  method?: string;
  outputPacket?: PacketField[];
}

const limit = Joi.alternatives(
  Joi.string().max(MAX_LIMIT_LENGTH),
  Joi.number().unsafe(),
  Joi.boolean(),
).empty(BLANK);

export const observerSchema = Joi.object({
  threshold: limit.description('What a value is compared with'),
  op: Joi.string()
    .trim()
    .valid(...OPERATORS)
    .empty(BLANK),
  cbmin: limit.description('The lowest value to post'),
  cbmax: limit.description('The highest value to post'),
  typeShot: oneOf('repeat', 'oneshot').empty(BLANK),
  method: oneOf('POST', 'PUT', 'PATCH', 'GET', 'DELETE').empty(BLANK),
  ...callbackKeys(CALLBACK),
  outputPacket: Joi.array()
    .max(MAX_PACKET_FIELDS)
    .items(Joi.object({ field: Joi.string().required(), value: Joi.any().required() }))
    .unique('field')
    .empty(BLANK),
})
  .with('threshold', 'op')
  .with('op', 'threshold')
  .messages({ 'object.with': '{{:#peer}} is required with {{:#main}}' });

/** Throws an `InputError`. */
export function postingOf(body: ObserverBody, destinations: Destinations): Posting {
  const callback = callbackIn(body, CALLBACK, body.method);
  if (!callback) throw new InputError('"durl" is required');
  const rule = packetRuleOf(body);
  return { destination: destinations.of(callback), givenUrl: bareAddress(body.durl!), ...rule };
}

/** Throws an `InputError`. */
export function packetRuleOf(body: ObserverBody): PacketRule {
  const { threshold, op, cbmin, cbmax, typeShot, outputPacket } = body;
  if (op !== '==' && op !== '!=') numberOf('threshold', threshold);
  if ((numberOf('cbmin', cbmin) ?? -Infinity) > (numberOf('cbmax', cbmax) ?? Infinity)) {
    throw new InputError('"cbmin" is above "cbmax", so no value would be posted');
  }
  if (JSON.stringify(outputPacket ?? []).length > MAX_PACKET_CHARACTERS) {
    throw new InputError(`"outputPacket" may have ${MAX_PACKET_CHARACTERS} characters`);
  }
  return {
    threshold,
    operator: op,
    min: cbmin,
    max: cbmax,
    oneShot: typeShot === 'oneshot',
    outputPacket: outputPacket?.length ? outputPacket : undefined,
  };
}

function numberOf(name: string, value: Scalar | undefined): number | bigint | undefined {
  if (value === undefined) return undefined;
  const number = typeof value === 'boolean' ? undefined : numberIn(value);
  if (number !== undefined && !Number.isNaN(number)) return number;
  throw new InputError(`"${name}" must be a number, with a point for decimals`);
}

export function listedObserver({ id, endpoint, target }: Observer, posting: Posting): object {
  const { url, method } = posting.destination;
  const protocol = url.slice(0, url.indexOf('//') + 2);
  return {
    url: posting.givenUrl ?? bareAddress(url),
    protocol,
    threshold: shownLimit(posting.threshold),
    condition: posting.operator ?? null,
    cbmin: shownLimit(posting.min) ?? undefined,
    cbmax: shownLimit(posting.max) ?? undefined,
    method,
    oneShot: posting.oneShot ?? false,
    outputFormat: posting.outputPacket ?? [],
    id,
    type: 0,
    endpoint,
    path: resourceText(target),
  };
}

/** For a caller who may only read: a webhook's key is often in its path, its query or its packet. */
export function withoutSecrets(observer: Observer): Observer {
  const { posting } = observer;
  if (!posting) return observer;
  const givenUrl = new URL(posting.destination.url).host;
  return { ...observer, posting: { ...posting, givenUrl, outputPacket: undefined } };
}

/** The entry for the observers of one path. */
export function listedPath(observers: readonly Observer[]): object {
  const { endpoint, target } = observers[0]!;
  const [objectId, objectInstanceId, resourceId, resourceInstanceId] = target.path;
  return {
    client: endpoint,
    path: { objectId, objectInstanceId, resourceId, resourceInstanceId },
    paths: target.isComposite ? resourceText(target).split(',') : undefined,
    ocos: observers.flatMap((one) => (one.posting ? listedObserver(one, one.posting) : [])),
  };
}
