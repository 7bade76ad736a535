// Reads a subscription of NGSI v2. Throws a `ContextError`.
import type { Json } from '../../../../../db/context-records.js';
import { badRequest } from '../../../../context/errors.js';
import { readExpression } from '../../../../context/filters/expression.js';
import type { JsonObject } from '../../../../context/ngsi/syntax.js';
import {
  type Content,
  FORMATS,
  type Subject,
  type SubscriptionSettings,
} from '../../../../context/subscriptions/record.js';
import {
  flagIn,
  objectIn,
  readBodyObject,
  readDescription,
  readExpires,
  readNames,
  readSelectors,
  textIn,
} from '../fields.js';
import { refuseOtherFields } from '../search-body.js';
import { readTarget, TARGET_KEYS } from './target-reader.js';

const STATUSES = ['active', 'inactive', 'oneshot'] as const;
/** A read shows these, so they can come back. They change nothing. */
const DERIVED_STATUSES = ['expired', 'failed'];
const COUNTERS = [
  ...['timesSent', 'lastNotification', 'lastSuccess', 'lastSuccessCode'],
  ...['lastFailure', 'lastFailureReason', 'failsCounter'],
];

export function readSubscription(body: unknown): SubscriptionSettings {
  const { subject, content, target, ...optional } = readChanges(body);
  if (!subject) throw badRequest('no subject for subscription specified');
  if (!content || !target) throw badRequest('no notification for subscription specified');
  return { status: 'active', ...optional, subject, content, target };
}

/** Has a key for each that the body has. */
export function readChanges(body: unknown): Partial<SubscriptionSettings> {
  const given = without(readBodyObject(body), ['id']);
  const { description, subject, notification, expires, status, throttling, ...others } = given;
  refuseOtherFields(others);
  return {
    ...(description !== undefined && {
      description: readDescription(description, 'description is not a string'),
    }),
    ...(subject !== undefined && { subject: readSubject(subject) }),
    ...(notification !== undefined && readNotification(notification)),
    ...(expires !== undefined && { expiresAt: readExpires(expires) }),
    ...(status !== undefined && readStatus(status)),
    ...(throttling !== undefined && { throttlingSeconds: readThrottling(throttling) }),
  };
}

function readStatus(value: Json): Partial<SubscriptionSettings> {
  const text = textIn(value, 'status is not a string')!;
  const status = STATUSES.find((one) => one === text);
  if (status) return { status };
  if (DERIVED_STATUSES.includes(text)) return {};
  throw badRequest('status is not valid: it has to be either active, inactive or oneshot');
}

function readThrottling(value: Json): number | undefined {
  const seconds = typeof value === 'string' && /^\d+(\.\d+)?$/.test(value) ? Number(value) : value;
  if (typeof seconds !== 'number' || !Number.isFinite(seconds)) {
    throw badRequest('throttling is not an int');
  }
  if (seconds < 0) throw badRequest('throttling must not be negative');
  return seconds || undefined;
}

function readSubject(value: Json): Subject {
  const { entities, condition, ...others } = objectIn(value, 'subject is not an object');
  if (entities === undefined) throw badRequest('no subject entities specified');
  refuseOtherFields(others);
  const selectors = readSelectors(entities);
  if (selectors.length === 0) throw badRequest('subject entities is empty');
  const rest = condition === undefined ? { watched: [] } : readCondition(condition);
  return { entities: selectors, ...rest };
}

function readCondition(value: Json): Omit<Subject, 'entities'> {
  const given = objectIn(value, 'condition is not an object');
  if (Object.keys(given).length === 0) throw badRequest('condition is empty');
  const { attrs, expression, notifyOnMetadataChange, ...rest } = given;
  const { jexlExpression, alterationTypes = [], ...others } = rest;
  refuseOtherFields(others);
  if (jexlExpression !== undefined) {
    throw badRequest('JEXL (jexlExpression) is not supported; use expression');
  }
  if (!Array.isArray(alterationTypes) || !isDefaultAlterations(alterationTypes)) {
    throw badRequest('alterationTypes is not supported: creations and changes are notified');
  }
  return {
    watched: readNames(attrs, 'attrs'),
    expression: expression === undefined ? undefined : readExpression(expression),
    ignoresMetadata:
      flagIn(notifyOnMetadataChange, 'notifyOnMetadataChange is not a bool') === false,
  };
}

const isDefaultAlterations = (types: Json[]): boolean =>
  types.length === 0 ||
  (types.length === 2 && types.includes('entityCreate') && types.includes('entityChange'));

function readNotification(
  value: Json,
): Pick<SubscriptionSettings, 'content' | 'target' | 'maxFailures'> {
  const { maxFailsLimit, ...given } = objectIn(value, 'notification is not an object');
  const target = readTarget(given);
  const content = readContent(without(given, [...TARGET_KEYS, ...COUNTERS]));
  return { target, content, maxFailures: readMaxFailures(maxFailsLimit) };
}

function readMaxFailures(value: Json | undefined): number | undefined {
  if (value === undefined) return undefined;
  if (typeof value !== 'number' || !Number.isInteger(value))
    throw badRequest('maxFailsLimit is not an int');
  if (value <= 0) throw badRequest('maxFailsLimit must be greater than zero');
  return value;
}

function readContent(given: JsonObject): Content {
  const { attrs, exceptAttrs, metadata, attrsFormat = 'normalized', ...rest } = given;
  const { onlyChangedAttrs, covered, ...others } = rest;
  refuseOtherFields(others);
  if (attrs !== undefined && exceptAttrs !== undefined) {
    throw badRequest('http notification has attrs and exceptAttrs');
  }
  const format = FORMATS.find((one) => one === attrsFormat);
  if (!format) {
    throw badRequest(
      'invalid attrsFormat, accepted values: normalized, simplifiedNormalized, keyValues, simplifiedkeyValues, values',
    );
  }
  const content = {
    format,
    attributes: readNames(attrs, 'attrs'),
    exceptAttributes: exceptAttrs === undefined ? undefined : readNames(exceptAttrs, 'exceptAttrs'),
    metadata: readNames(metadata, 'metadata'),
    onlyChanged: flagIn(onlyChangedAttrs, 'onlyChangedAttrs is not a bool'),
    covered: flagIn(covered, 'covered is not a bool'),
  };
  if (content.exceptAttributes?.length === 0) {
    throw badRequest('http notification has exceptAttrs is empty');
  }
  if (content.covered && content.attributes.length === 0) {
    throw badRequest('covered true cannot be used if notification attributes list is empty');
  }
  return content;
}

function without(object: JsonObject, keys: readonly string[]): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([key]) => !keys.includes(key)));
}
