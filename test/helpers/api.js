import { Accounts } from '#dist/server/enforcer/accounts.js';
import { createHttpServer } from '#dist/server/http/server.js';
import { silentLogger } from './basics.js';
import { FakeClock } from './clock.js';
import { openStore } from './store.js';

export const ADMIN_PASSWORD = 'a password for tests';

export const basic = (name, password) =>
  `Basic ${Buffer.from(`${name}:${password}`).toString('base64')}`;

export const AS_ADMIN = { authorization: basic('admin', ADMIN_PASSWORD) };

/** The HTTP server with only the given routes. `inject` is logged in as the admin. */
export async function startApi(t, routes) {
  const accounts = await Accounts.load((await openStore(t)).accounts);
  await accounts.ensureAdmin(ADMIN_PASSWORD);
  const clock = new FakeClock();
  const options = { host: '127.0.0.1', port: 0, routes, accounts, clock, logger: silentLogger };
  const server = await createHttpServer(options);
  await server.initialize();
  t.teardown(() => server.stop());
  return {
    inject(request) {
      const { headers, ...rest } = typeof request === 'string' ? { url: request } : request;
      return server.inject({ ...rest, headers: { ...AS_ADMIN, ...headers } });
    },
  };
}
