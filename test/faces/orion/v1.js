import { faceApi } from '../../helpers/fiware.js';
import { newTenant } from './subscribing.js';

export const OK = { code: '200', reasonPhrase: 'OK' };
export const NOT_FOUND = { code: '404', reasonPhrase: 'No context element found' };
export const bad = (details) => ({ code: '400', reasonPhrase: 'Bad Request', details });

export const float = (name, value) => ({ name, type: 'Float', value });

export const element = (id, attributes, type = 'Room') => ({
  type,
  isPattern: 'false',
  id,
  ...(attributes && { attributes }),
});

export const list = (...elements) => ({
  contextResponses: elements.map((contextElement) => ({ contextElement, statusCode: OK })),
});

/** `newTenant`, with `v1`: calls that give the body, and throw at any HTTP status but 200. */
export async function newV1Tenant(t, scampi) {
  const tenant = await newTenant(t, scampi);
  const raw = faceApi(scampi, '/orion/v1', tenant.service);
  const bodyOf =
    (call) =>
    async (...given) => {
      const { status, body } = await call(...given);
      if (status !== 200) throw new Error(`${status}: ${JSON.stringify(body)}`);
      return body;
    };
  const v1 = Object.fromEntries(Object.entries(raw).map(([verb, call]) => [verb, bodyOf(call)]));
  /** Gives the status of each element. */
  async function update(updateAction, contextElements, headers) {
    const answer = await v1.post('/updateContext', { contextElements, updateAction }, headers);
    return answer.contextResponses.map(({ statusCode }) => statusCode);
  }
  return { ...tenant, v2: tenant.api, v1, raw, update };
}
