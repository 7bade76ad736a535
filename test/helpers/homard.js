import { startReceiver } from './receiver.js';
import { redisMissing, startRedis } from './redis.js';
import { startScampi } from './scampi.js';

export const SPOT = '/api/rest/spot-1';
export const SENSOR_LINKS = '</1/0>,</3/0>,</3303/0>';
export const CHANGED = { code: '2.04' };

/** What a device answers with. */
export const asText = (payload, more) => ({ contentFormat: 0, payload, ...more });
export const asTlv = (hex, more) => ({
  contentFormat: 11542,
  payload: Buffer.from(hex, 'hex'),
  ...more,
});
export const asSenml = (records, more) => ({
  contentFormat: 110,
  payload: JSON.stringify(records),
  ...more,
});

/** A server that observes nothing by itself, the registered device `spot-1`, and a receiver. */
export async function startSpot(t, { env, ...registration } = {}) {
  const scampi = await startScampi(t, { SCAMPI_AUTO_OBSERVE: '', ...env });
  const receiver = await startReceiver(t);
  const options = { links: SENSOR_LINKS, lt: 1_000_000, ...registration };
  const device = await scampi.registered('spot-1', options);
  return Object.assign(scampi, {
    spot: device,
    receiver,
    /** The query that names the receiver. */
    callback: `proto=http&cburl=${receiver.host}/done`,
    /** The same for an observer's body. */
    toReceiver: { proto: 'http://', durl: `${receiver.host}/co` },
    registerAgain: (more) => device.register('spot-1', { ...options, ...more }),
    /** Has the device answer the request that a waiting call causes. */
    async answered(call, content) {
      const request = await device.serve(content);
      return { ...(await call), request };
    },
    /** The requests that the server has sent, and the test has not taken. */
    async unasked() {
      await device.sync();
      await device.sync();
      return device.untaken.filter(({ type }) => type === 'CON');
    },
  });
}

/** Runs a test on the embedded queue and on Redis. `run` gets the settings for `startSpot`. */
export function onBothQueues(t, title, run) {
  t.test(`${title}, on the embedded queue`, (t) => run(t, {}));
  t.test(`${title}, on Redis`, { skip: redisMissing }, async (t) => {
    const redis = await startRedis(t);
    // A test of its own, so that the server stops before Redis does.
    await t.test('with Redis running', (t) => run(t, { SCAMPI_REDIS_URL: redis.url }));
  });
}

/** A device in queue mode that has fallen asleep. */
export async function startSleeper(t, options) {
  const scampi = await startSpot(t, { b: 'UQ', ...options });
  await scampi.clock.advance({ seconds: 93 });
  const write = async (value, more = '') => {
    const url = `${SPOT}/1/0/5?format=text&${scampi.callback}${more}`;
    return (await scampi.api.put(url, { id: 5, value })).body.requestId;
  };
  return Object.assign(scampi, { write });
}
