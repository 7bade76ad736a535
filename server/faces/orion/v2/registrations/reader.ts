// Reads a registration of NGSI v2. Throws a `ContextError`.
import type { Json } from '../../../../../db/context-records.js';
import { isValidUrl } from '../../../../context/calls/targets.js';
import { badRequest } from '../../../../context/errors.js';
import {
  FORWARDING_MODES,
  type RegistrationSettings,
  type SourceSettings,
} from '../../../../context/registrations/record.js';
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

export function readRegistration(body: unknown): RegistrationSettings {
  const { dataProvided, provider, description, expires, status, ...others } = readBodyObject(body);
  // A read shows it, so it can come back.
  delete others.id;
  if (dataProvided === undefined)
    throw badRequest('the field /dataProvided/ is missing in payload');
  const data = readData(dataProvided);
  if (provider === undefined) throw badRequest('the field /provider/ is missing in payload');
  const source = { ...data, ...readProvider(provider) };
  refuseOtherFields(others);
  const state = textIn(status, '/status/ must be a string') ?? 'active';
  if (!/^(active|inactive|expired)$/.test(state)) throw badRequest('invalid value for /status/');
  return {
    description: readDescription(description, 'invalid description'),
    sources: [source],
    expiresAt: readExpires(expires),
    isInactive: state === 'inactive',
  };
}

function readData(value: Json): Pick<SourceSettings, 'entities' | 'attributes'> {
  const given = objectIn(value, '/dataProvided/ must be a JSON object');
  if (Object.keys(given).length === 0) throw badRequest('/dataProvided/ is empty');
  const { entities = [], attrs, expression, ...others } = given;
  refuseOtherFields(others);
  if (expression !== undefined) throw badRequest('expression is not supported in /dataProvided/');
  const selectors = readSelectors(entities);
  if (selectors.some((one) => one.typePattern)) throw badRequest('typePattern is not supported');
  const names = readNames(attrs, 'attrs');
  const attributes = names.includes('*') ? [] : names.map((name) => ({ name }));
  return { entities: selectors, attributes };
}

function readProvider(value: Json): Pick<SourceSettings, 'url' | 'isLegacy' | 'mode'> {
  const given = objectIn(value, '/provider/ must be a JSON object');
  if (Object.keys(given).length === 0) throw badRequest('/provider/ empty');
  const { http, legacyForwarding, supportedForwardingMode, ...others } = given;
  if (http === undefined) throw badRequest('/provider/ must contain a field /http/');
  const url = readUrl(http);
  refuseOtherFields(others);
  const name = textIn(supportedForwardingMode, '/supportedForwardingMode/ must be a JSON string');
  const mode = FORWARDING_MODES.find((one) => one === (name ?? 'all'));
  if (!mode) throw badRequest('invalid value of /supportedForwardingMode/');
  const isLegacy = !!flagIn(legacyForwarding, 'the field /legacyForwarding/ must be a boolean');
  return { url, isLegacy, mode };
}

function readUrl(http: Json): string {
  const { url: given, ...others } = objectIn(http, '/http/ must be a JSON object');
  const url = textIn(given, '/url/ field of /http/ must be a JSON string')?.trim();
  if (url === undefined) throw badRequest('/http/ must contain a field /url/');
  if (url === '') throw badRequest('/url/ field of /http/ cannot be the empty string');
  if (!isValidUrl({ url })) throw badRequest('/url/ field of /http/ is invalid');
  refuseOtherFields(others);
  return url;
}
