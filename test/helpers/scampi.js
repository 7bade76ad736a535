import { startServer } from '#dist/server/cli/running-server.js';
import { loadSettings } from '#dist/server/cli/settings.js';
import { ADMIN_PASSWORD, AS_ADMIN } from './api.js';
import { silentLogger, tempFolder } from './basics.js';
import { FakeClock } from './clock.js';
import { TestDevice } from './device.js';

/** Settings for a server on loopback and free ports, with an empty data folder. */
export const testEnv = (env = {}) => ({
  SCAMPI_DATA_DIR: tempFolder(),
  SCAMPI_HTTP_PORT: '0',
  SCAMPI_COAP_PORT: '0',
  SCAMPI_COAPS_PORT: '0',
  SCAMPI_ADMIN_PASSWORD: ADMIN_PASSWORD,
  ...env,
});

/** Calls an API over HTTP as the admin. Each call gives `{ status, headers, body }`. */
export function apiAt(urlOf) {
  const call =
    (method) =>
    async (path, body, headers = {}) => {
      const isRaw = typeof body === 'string' || Buffer.isBuffer(body);
      const response = await fetch(urlOf() + path, {
        method,
        headers: { ...AS_ADMIN, ...headers },
        body: isRaw ? body : JSON.stringify(body),
        redirect: 'manual',
      });
      const text = await response.text();
      const isJson = response.headers.get('content-type')?.includes('json');
      return {
        status: response.status,
        headers: response.headers,
        body: isJson ? JSON.parse(text) : text,
      };
    };
  return {
    get: call('GET'),
    put: call('PUT'),
    post: call('POST'),
    patch: call('PATCH'),
    delete: call('DELETE'),
  };
}

/**
 * The whole server in this process, on a fake clock unless another is given. A test fails where
 * the server logs an error, unless it takes that out of `errors`.
 */
export async function startScampi(t, env = {}, { clock = new FakeClock() } = {}) {
  let server;
  const errors = [];
  const logger = {
    ...silentLogger,
    error: (details, message) => errors.push({ message, ...details }),
  };
  const fullEnv = testEnv(env);
  async function start() {
    server = await startServer({
      settings: loadSettings(fullEnv, fullEnv.SCAMPI_DATA_DIR),
      clock,
      logger,
    });
    Object.assign(scampi, { server, coapUrl: server.coapUrl, httpUrl: server.httpUrl });
  }
  const scampi = {
    clock,
    errors,
    dataDir: fullEnv.SCAMPI_DATA_DIR,
    api: apiAt(() => scampi.httpUrl),
    device: () => TestDevice.open(t, scampi),
    /** A registered device; `options` are those of `TestDevice.register`. */
    async registered(ep, options) {
      const device = await scampi.device();
      const { code } = await device.register(ep, options);
      if (code !== '2.01') throw new Error(`The Register of ${ep} got ${code}`);
      return device;
    },
    /** Stops, lets `meanwhile` run, and starts on the same data and the same CoAP port. */
    async restart(moreEnv = {}, meanwhile = () => {}) {
      await server.stop(0);
      Object.assign(fullEnv, { SCAMPI_COAP_PORT: new URL(scampi.coapUrl).port }, moreEnv);
      await meanwhile();
      await start();
    },
  };
  await start();
  t.teardown(async () => {
    await server.stop(0);
    if (errors.length > 0) throw errors[0].err ?? new Error(errors[0].message);
  });
  return scampi;
}
