import { spawn } from 'node:child_process';
import { once } from 'node:events';
import t from 'tap';
import { simulateCommand } from '#dist/server/cli/simulate.js';
import { tempFolder } from '../helpers/basics.js';
import { startPeer } from './peer.js';

const PROGRAM = `
  import { simulateCommand } from '${import.meta.resolve('#dist/server/cli/simulate.js')}';
  await simulateCommand().parseAsync(process.argv.slice(1), { from: 'user' });`;

async function run(t, flags) {
  const peer = await startPeer();
  const env = { SCAMPI_HOST: '0.0.0.0', SCAMPI_COAP_PORT: new URL(peer.url).port };
  const args = ['--input-type=module', '-e', PROGRAM, '--', ...flags.split(' ')];
  const child = spawn(process.execPath, args, {
    env,
    cwd: tempFolder(),
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  t.teardown(() => {
    child.kill('SIGKILL');
    peer.close();
  });
  const stop = async (signal) => child.kill(signal) && (await once(child, 'exit'))[0];
  return { peer, stop };
}

t.test('runs devices against the port of the settings, until a signal', async (t) => {
  const { peer, stop } = await run(
    t,
    '--count 2 --first hop0000000000FF --lwm2m 1.1 --lifetime 60 --send --interval 0.2',
  );
  while ((await peer.next()).path !== '/dp');
  t.equal(await stop('SIGTERM'), 0);
  const queries = peer.seen
    .filter(({ path }) => path === '/rd')
    .map(({ query }) => query.join('&'));
  t.same(queries.sort(), [
    'ep=HOP0000000000ff&lwm2m=1.1&lt=60&b=U',
    'ep=HOP000000000100&lwm2m=1.1&lt=60&b=U',
  ]);
  t.equal(peer.seen.filter(({ method }) => method === 'DELETE').length, 2);
});

t.test('exits cleanly when it is stopped before it has registered', async (t) => {
  const { peer, stop } = await run(t, '--bootstrap');
  t.equal((await peer.next()).path, '/bs');
  t.equal(await stop('SIGINT'), 0);
});

t.test('refuses bad flags in one line', async (t) => {
  for (const [flags, message] of Object.entries({
    '--count 0': /--count.*whole number from 1/,
    '--interval fast': /--interval/,
    '--lwm2m 2': /1\.0, 1\.1, 1\.2/,
    '--first spot': /12 hex digits/,
    '--server coaps://127.0.0.1': /coap:\/\/host/,
    '--send': /Send needs LwM2M 1.1/,
    '--awake 5': /needs queue mode/,
    '--bootstrap-pack': /needs bootstrap/,
    '--bootstrap --lifetime 5': /cannot be used with/,
  })) {
    const command = simulateCommand()
      .exitOverride()
      .configureOutput({ writeErr() {} });
    const error = await command
      .parseAsync(flags.split(' '), { from: 'user' })
      .catch((error) => error);
    t.match(error.message, message);
    t.notMatch(error.message, '\n');
  }
});
