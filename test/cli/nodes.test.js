import t from 'tap';
import { basic } from '../helpers/api.js';
import { freeTcpPort } from '../helpers/basics.js';
import { clusterMissing, startServices, untilMembers } from '../helpers/cluster.js';
import { runCommand, serve } from '../helpers/command.js';
import { TestDevice } from '../helpers/device.js';
import { testEnv } from '../helpers/scampi.js';

t.setTimeout(180_000);

const options = { skip: clusterMissing, timeout: 120_000 };
const services = clusterMissing ? undefined : await startServices(t);

const MADE_PASSWORD = /its password: (\w{24})$/m;
const as = (name, password) => ({ authorization: basic(name, password) });

/** Gives all that it has printed. */
async function checkRefused(t, command, env, reason) {
  const run = runCommand(t, [command], testEnv(env));
  t.equal(await run.exited, 1);
  t.match(run.output, /^scampi: .*\n$/, 'it ends with one line');
  t.match(run.output, reason);
  return run.output;
}

t.test('nodes that start together on an empty database', options, async (t) => {
  const env = { ...(await services.freshEnv()), SCAMPI_ADMIN_PASSWORD: '' };
  const nodes = await Promise.all([1, 2, 3].map(() => serve(t, testEnv(env))));
  // Once a node has answered, all that it prints at its start is on its way.
  for (const { api } of nodes) await api.get('/health');
  const passwords = nodes.flatMap(({ output }) => MADE_PASSWORD.exec(output)?.[1] ?? []);
  t.equal(passwords.length, 1, 'one of them makes up a password');
  const admin = as('admin', passwords[0]);
  const membersAt = async ({ api }) => (await api.get('/api/nodes', undefined, admin)).body;
  const untilCount = ({ api }, count) =>
    untilMembers({ api: { get: (path) => api.get(path, undefined, admin) } }, count);
  for (const node of nodes) await untilCount(node, 3);

  await t.test('take no node or worker with another key, and no node without Redis', async (t) => {
    const otherKey = { ...env, SCAMPI_SECRET_KEY: 'cd'.repeat(32) };
    await Promise.all([
      checkRefused(t, 'serve', otherKey, /set up under another secret key/),
      checkRefused(t, 'worker', otherKey, /set up under another secret key/),
      checkRefused(t, 'serve', { ...env, SCAMPI_REDIS_URL: '' }, /several nodes need Redis/),
    ]);
  });

  await t.test('follow scampi account at once', async (t) => {
    async function account(words) {
      const run = runCommand(t, ['account', ...words.split(' ')], testEnv(env));
      t.equal(await run.exited, 0, words);
      return as('sam', MADE_PASSWORD.exec(run.output)?.[1]);
    }
    const statuses = (login) =>
      Promise.all(
        nodes.map(async ({ api }) => (await api.get('/api/rest', undefined, login)).status),
      );
    const sam = await account('add sam --role viewer --generate');
    t.strictSame(await statuses(sam), [200, 200, 200]);
    await account('remove sam');
    t.strictSame(await statuses(sam), [401, 401, 401]);
  });

  await t.test('stop one by one on SIGTERM, and hand on the lead and the devices', async (t) => {
    const device = await TestDevice.open(t, {
      get coapUrl() {
        return nodes[0].coapUrl;
      },
    });
    const lists = await Promise.all(nodes.map(membersAt));
    const leads = lists.findIndex((list) => list.some(({ leads, answers }) => leads && answers));
    nodes.unshift(...nodes.splice(leads, 1));
    await device.register('spot');
    while (nodes.length > 0) {
      await untilCount(nodes[0], nodes.length);
      t.has(await device.update(), { code: '2.04' });
      const node = nodes.shift();
      t.equal(await node.stop(), 0);
      t.match(node.output, /Scampi has stopped"}\n$/);
      t.notMatch(node.output, /"level":"error"/);
    }
  });
});

t.test('a node without Redis lets no second one in', options, async (t) => {
  const env = await services.freshEnv();
  const first = await serve(t, testEnv({ ...env, SCAMPI_REDIS_URL: '' }));
  await checkRefused(t, 'serve', env, /several nodes need Redis.* on that one too/);
  t.equal(await first.stop(), 0);
});

t.test(
  'a missing key or a wrong URL stops the start, and no password is shown',
  options,
  async (t) => {
    const env = await services.freshEnv();
    const noKey = { ...env, SCAMPI_SECRET_KEY: '' };
    const { password } = services.postgres;
    const withUrl = (parts) => ({
      ...env,
      SCAMPI_DATABASE_URL: Object.assign(new URL(env.SCAMPI_DATABASE_URL), parts).href,
    });
    const notPostgres = {
      ...env,
      SCAMPI_DATABASE_URL: env.SCAMPI_DATABASE_URL.replace(/^\w+/, 'x'),
    };
    const outputs = await Promise.all([
      checkRefused(t, 'serve', noKey, /needs SCAMPI_SECRET_KEY/),
      checkRefused(t, 'worker', noKey, /needs SCAMPI_SECRET_KEY/),
      checkRefused(t, 'serve', withUrl({ password: `${password}!` }), /refused the login/),
      checkRefused(t, 'serve', withUrl({ pathname: '/absent' }), /"absent" does not exist/),
      checkRefused(t, 'serve', withUrl({ port: await freeTcpPort() }), /ECONNREFUSED/),
      checkRefused(t, 'serve', notPostgres, /SCAMPI_DATABASE_URL must be/),
    ]);
    t.notMatch(outputs.join(), password);
  },
);
