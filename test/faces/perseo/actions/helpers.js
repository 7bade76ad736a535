import { eventually } from '../../../helpers/basics.js';
import { faceApi, startFaces } from '../../../helpers/fiware.js';

/** A server with rules. Each rule that `add` saves fires for entities of the type of its name. */
export async function startRules(t, env = {}) {
  const scampi = await startFaces(t, { SCAMPI_FACES: 'perseo', ...env });
  const perseo = faceApi(scampi, '/perseo', 'city', '/park');
  const ruleOf = (name, action) => ({
    name,
    text: `select * from pattern [every ev=iotEvent(type="${name}")]`,
    action,
  });
  const rules = {
    scampi,
    perseo,
    save: (name, action, headers) => perseo.post('/rules', ruleOf(name, action), headers),
    replace: (name, action) => perseo.put(`/rules/${name}`, ruleOf(name, action)),
    async add(name, action, headers) {
      const { status, body } = await rules.save(name, action, headers);
      if (status !== 200) throw new Error(body.error);
      return body.data;
    },
    read: async (name) => (await perseo.get(`/rules/${name}`)).body.data,
    async fire(type, values = {}) {
      const pairs = Object.entries(values).map(([name, value]) => [name, { type: 'Any', value }]);
      const data = [{ id: 'Spot1', type, ...Object.fromEntries(pairs) }];
      const { status, body } = await perseo.post('/notices', { subscriptionId: 'a1', data });
      if (status !== 200) throw new Error(JSON.stringify(body));
    },
    /** The text of the rule's last error, once it has one. */
    errorOf: async (name) =>
      JSON.stringify(await eventually(async () => (await rules.read(name)).lastError)),
    /** The first delivery whose last error matches. */
    failed: (pattern, status = 'waiting') =>
      eventually(async () => {
        const { body } = await scampi.api.get(`/api/deliveries?status=${status}`);
        return body.find(({ lastError }) => pattern.test(lastError ?? ''));
      }, `a ${status} delivery with ${pattern}`),
    retry: ({ id }) => scampi.api.post(`/api/deliveries/${id}/retry`),
  };
  return rules;
}

export const email = (parameters, template = 'CO is ${CO}') => ({
  type: 'email',
  template,
  parameters: { to: 'ana@example.org', from: 'Alerts <alerts@example.org>', ...parameters },
});
