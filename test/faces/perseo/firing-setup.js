// One server for a test file, with real receivers for its rules.
import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { faceApi, startFaces } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';
import { startSmpp } from '../../helpers/smpp.js';
import { startSmtp } from '../../helpers/smtp.js';
import { tenantOf } from '../iot-agent/setup.js';
import { drained as afterTimers } from './helpers.js';

export const [app, smtp, centre] = [await startReceiver(t), await startSmtp(t), await startSmpp(t)];
export const scampi = await startFaces(t, {
  SCAMPI_FACES: 'orion,iot-agent,perseo',
  SCAMPI_AUTO_OBSERVE: '',
  SCAMPI_TWITTER_URL: `${app.url}/2/tweets`,
  ...smtp.env,
  ...centre.env,
});
export const { api, clock } = scampi;

export const post = (template, more) => ({
  type: 'post',
  template,
  parameters: { url: app.url },
  ...more,
});
export const drained = () =>
  eventually(async () => (await api.get('/api/deliveries/counts')).body.waiting === 0);

/** In steps, since a delivery that begins on the way would meet its time-out in a long one. */
export async function passSeconds(seconds) {
  for (let left = seconds; left > 0; left -= 5) {
    await clock.advance({ seconds: Math.min(left, 5) });
    await afterTimers(scampi);
  }
}

let tenants = 0;

/** A tenant for one test, whose rules end with it. */
export function openTenant(t) {
  const service = `city${++tenants}`;
  const tenant = tenantOf(scampi, service, '/park');
  const perseo = faceApi(scampi, '/perseo', service, '/park');
  const start = app.calls.length;
  /** All that the receiver has got in this test, once it has that many and nothing waits. */
  async function calls(count) {
    await eventually(() => app.calls.length >= start + count, `${count} calls`, 5000);
    await drained();
    return app.calls.slice(start);
  }
  return {
    ...tenant,
    service,
    perseo,
    calls,
    async hasSent(bodies) {
      const got = (await calls(bodies.length)).map(({ body }) => body);
      t.strictSame(got, bodies);
    },
    async add(rule, path = '/rules') {
      const { status, body } = await perseo.post(path, { name: 'rule', ...rule });
      if (status !== 200) throw new Error(body.error);
      t.teardown(() => perseo.delete(`${path}/${body.data.name}`));
    },
    async write(id, values, type = 'Spot') {
      const pairs = Object.entries(values).map(([name, one]) => [
        name,
        one.type ? one : { value: one },
      ]);
      const entities = [{ id, type, ...Object.fromEntries(pairs) }];
      const { status, body } = await tenant.orion.post('/op/update', {
        actionType: 'append',
        entities,
      });
      if (status !== 204) throw new Error(JSON.stringify(body));
    },
  };
}
