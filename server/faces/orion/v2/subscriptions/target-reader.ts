// Reads `http` and `httpCustom`. Throws a `ContextError`.
import type { Json } from '../../../../../db/context-records.js';
import { METHODS, type Pairs } from '../../../../context/calls/http-template.js';
import { isValidUrl, type Target } from '../../../../context/calls/targets.js';
import { badRequest } from '../../../../context/errors.js';
import type { JsonObject } from '../../../../context/ngsi/syntax.js';
import { isInfinite } from '../../../../context/ngsi/values.js';
import { namesIn } from '../../../../context/substitution.js';
import { objectIn, textIn } from '../fields.js';
import { refuseOtherFields } from '../search-body.js';

const LEFT_OUT = { mqtt: 'MQTT', mqttCustom: 'MQTT', kafka: 'Kafka', kafkaCustom: 'Kafka' };

export const TARGET_KEYS = ['http', 'httpCustom', ...Object.keys(LEFT_OUT)];

/** What only an expression has. An attribute's name could hold some of these, but hardly does. */
const JEXL = /[\s"'()<>=?&/|+*![\]]/;

export function readTarget(notification: JsonObject): Target {
  const [key, other] = TARGET_KEYS.filter((one) => one in notification);
  const all = 'http, httpCustom, mqtt, mqttCustom, kafka or kafkaCustom';
  if (!key) throw badRequest(`${all} is missing`);
  if (other) throw badRequest(`only one of ${all} is allowed`);
  if (key in LEFT_OUT) {
    const name = LEFT_OUT[key as keyof typeof LEFT_OUT];
    throw badRequest(`${name} notifications (${key}) are not supported; use http or httpCustom`);
  }
  const given = objectIn(notification[key], `${key} notification is not an object`);
  const { url: givenUrl, timeout = 0, ...others } = given;
  const url = textIn(givenUrl, `url ${key} notification is not a string`)?.trim();
  if (url === undefined) throw badRequest(`url ${key} notification is missing`);
  checkTimeout(timeout);
  if (key === 'httpCustom') return readCustom(url, others);
  refuseOtherFields(others);
  const [, scheme] = /^(mqtt|kafka):/.exec(url) ?? [];
  if (scheme) throw badRequest(`${scheme} URL cannot be used in http notifications`);
  if (!isValidUrl({ url })) throw badRequest('Invalid URL parsing notification url');
  return { url };
}

function checkTimeout(timeout: Json): void {
  if (!Number.isInteger(timeout)) throw badRequest('timeout is not an int');
  if (timeout !== 0) throw badRequest('timeout is not supported but for 0: each try has 10 s');
}

function readCustom(url: string, given: JsonObject): Target {
  const { method: givenMethod, headers, qs, payload, json, ngsi, ...others } = given;
  refuseOtherFields(others);
  if ([payload, json, ngsi].filter((body) => body !== undefined).length > 1) {
    throw badRequest(
      'only one of payload, json or ngsi fields accepted at the same time in httpCustom, mqttCustom or kafkaCustom',
    );
  }
  if (ngsi !== undefined) throw badRequest('ngsi is not supported in httpCustom; use json');
  if (json !== undefined && (typeof json !== 'object' || json === null)) {
    throw badRequest(
      'json fields in httpCustom, mqttCustom or kafkaCustom must be object or array',
    );
  }
  if (isInfinite(json ?? null)) throw badRequest('number out of range in httpCustom json');
  const method = textIn(givenMethod, 'method httpCustom notification is not a string');
  if (method !== undefined && !METHODS.includes(method.toUpperCase())) {
    if (/^(TRACE|CONNECT)$/i.test(method)) throw badRequest(`method ${method} is not supported`);
    throw badRequest('unknown method httpCustom notification');
  }
  const text = textIn(payload ?? undefined, 'payload httpCustom notification is not a string');
  const target: Target = {
    isCustom: true,
    url,
    method: method?.toUpperCase(),
    headers: readPairs(headers, 'headers'),
    qs: readPairs(qs, 'qs'),
    payload: payload === null ? null : text || undefined,
    json,
  };
  refuseExpressions(target);
  if (!isValidUrl(target)) throw badRequest('invalid custom /url/');
  return target;
}

function readPairs(given: Json | undefined, field: string): Pairs | undefined {
  if (given === undefined) return undefined;
  const what = `notification httpCustom ${field}`;
  const pairs = Object.entries(objectIn(given, `${what} is not an object`));
  if (pairs.length === 0) throw badRequest(`${what} is empty`);
  return pairs.map(([name, value]) => [name, textIn(value, `${what} element is not a string`)!]);
}

function refuseExpressions({ url, headers = [], qs = [], payload, json = null }: Target): void {
  const texts = [url, ...headers.flat(), ...qs.flat(), payload ?? '', ...textsIn(json)];
  if (!texts.flatMap(namesIn).some((name) => JEXL.test(name))) return;
  throw badRequest('JEXL is not supported in httpCustom: a ${…} may hold only a name');
}

function textsIn(json: Json): string[] {
  if (typeof json === 'string') return [json];
  if (typeof json !== 'object' || json === null) return [];
  return Object.entries(json).flatMap(([key, item]) => [key, ...textsIn(item)]);
}
