import { faceApi, startFaces } from '../../helpers/fiware.js';

/** A server with the broker alone. `tenant()` gives `/v2` of a new, empty tenant. */
export async function startBroker(t, env = {}) {
  const scampi = await startFaces(t, { SCAMPI_FACES: 'orion', ...env });
  let count = 0;
  async function tenant(...entities) {
    const api = faceApi(scampi, '/orion/v2', `tenant${count++}`);
    if (entities.length > 0) {
      await api.post('/op/update?options=keyValues', { actionType: 'append', entities });
    }
    return {
      ...api,
      read: async (path, headers) => (await api.get(path, undefined, headers)).body,
      ids: async (query = '', headers) =>
        (await api.get(`/entities?${query}`, undefined, headers)).body.map(({ id }) => id),
    };
  }
  return { scampi, tenant };
}

/** `404 NotFound: The …`, or the status alone. */
export const outcome = ({ status, body }) =>
  body.error ? `${status} ${body.error}: ${body.description}` : `${status}`;
