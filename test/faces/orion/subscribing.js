import { eventually } from '../../helpers/basics.js';
import { faceApi } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';

let tenants = 0;

export const answering = (status) => (_call, response) => response.writeHead(status).end();

/** A tenant of its own with a receiver, and short ways to subscribe, to write and to look. */
export async function newTenant(t, scampi, service = `tenant${++tenants}`) {
  const api = faceApi(scampi, '/orion/v2', service);
  const receiver = await startReceiver(t);
  const expect = ({ status, body }, wanted) => {
    if (status !== wanted) throw new Error(`${status}: ${JSON.stringify(body)}`);
  };

  /** A subscription to all entities. `notification` adds to a plain one. */
  function subscription({
    entities = [{ idPattern: '.*' }],
    condition,
    notification,
    ...rest
  } = {}) {
    const http = notification?.httpCustom ? undefined : { url: `${receiver.url}/notify` };
    return { subject: { entities, condition }, notification: { http, ...notification }, ...rest };
  }
  async function create(path, body, headers) {
    const answer = await api.post(path, body, headers);
    expect(answer, 201);
    return answer.headers.get('location').split('/').at(-1);
  }
  const read = async (id) => (await api.get(`/subscriptions/${id}`)).body;
  const waiting = async () => (await scampi.api.get(`/api/deliveries?service=${service}`)).body;

  return {
    ...{ service, api, receiver, subscription, create, read, waiting },
    subscribe: (options, headers) => create('/subscriptions', subscription(options), headers),
    async write(values, { id = 'Room1', type = 'Room', ...headers } = {}) {
      const body = { actionType: 'append', entities: [{ id, type, ...values }] };
      expect(await api.post('/op/update?options=keyValues', body, headers), 204);
    },
    /** The subscription, once it passes the test. */
    once: (id, holds) =>
      eventually(async () => {
        const found = await read(id);
        return holds(found) && found;
      }),
    /** The calls since the last time. A write stores its notifications, so these are all. */
    async sent() {
      await eventually(async () => (await waiting()).length === 0, 'an empty outbox');
      return receiver.calls.splice(0);
    },
  };
}
