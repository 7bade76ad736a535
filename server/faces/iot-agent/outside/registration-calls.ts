// What registers Scampi as a provider with an outside Orion, and what that answers.
import type { Reply } from '../../../../workers/delivery/job.js';
import { isObject } from '../../../context/ngsi/syntax.js';
import type { DeviceRecord, ProviderRecord } from '../records.js';

export type Subject = Pick<
  DeviceRecord,
  'service' | 'servicePath' | 'rank' | 'endpoint' | 'entityId' | 'entityType'
>;

/** What `ProviderRecord.terms` holds. */
export type Terms = [ownUrl: string, attributes: { name: string; type: string }[]];

export const REGISTRATION_PATHS = { v2: '/v2/registrations', v1: '/v1/registry/registerContext' };

/** @param duration of NGSI v1 */
export function registrationBody(
  { entityId: id, entityType: type }: Subject,
  provider: ProviderRecord,
  pathWithSecret: string,
  duration: string,
): string {
  const [ownUrl, attributes] = JSON.parse(provider.terms) as Terms;
  const url = ownUrl + pathWithSecret;
  if (provider.broker.version === 'v2') {
    const dataProvided = { entities: [{ id, type }], attrs: attributes.map(({ name }) => name) };
    return JSON.stringify({ dataProvided, provider: { http: { url } } });
  }
  const registration = {
    entities: [{ id, type, isPattern: 'false' }],
    attributes: attributes.map((one) => ({ ...one, isDomain: 'false' })),
    providingApplication: url,
  };
  const registrationId = provider.id;
  return JSON.stringify({ contextRegistrations: [registration], duration, registrationId });
}

/** Absent where Orion has refused, which NGSI v1 says in the body of a 200. */
export function registrationIdIn({ location, body }: Reply, version: string): string | undefined {
  const answer = jsonIn(body);
  if (version === 'v1' && (!isObject(answer) || answer.errorCode)) return undefined;
  const id = isObject(answer) ? answer.registrationId : location?.split('/').at(-1);
  return typeof id === 'string' && /^[\w:-]{1,256}$/.test(id) ? id : undefined;
}

/** The status of the first failure in an answer of NGSI v1. */
export function v1FailureIn({ body }: Reply): number | undefined {
  const answer = jsonIn(body);
  if (!isObject(answer)) return undefined;
  const responses = Array.isArray(answer.contextResponses) ? answer.contextResponses : [];
  return [answer.errorCode, answer.orionError]
    .concat(responses.map((one) => (isObject(one) ? one.statusCode : undefined)))
    .flatMap((status) => (isObject(status) ? [Number(status.code)] : []))
    .find((code) => code !== 200);
}

function jsonIn(body: string | undefined): unknown {
  try {
    return JSON.parse(body ?? '');
  } catch {
    return undefined;
  }
}
