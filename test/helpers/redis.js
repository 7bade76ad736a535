import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { eventually, freeTcpPort, tempFolder } from './basics.js';

/** For tap's `skip`: false, or the reason. */
export const redisMissing = spawnSync('redis-server', ['--version']).error
  ? 'redis-server is not installed'
  : false;

/**
 * A real Redis that ends with the test. `stop()` kills it, so that `start()` brings it back empty;
 * after `stop({ keepData: true })` it comes back with what it held.
 */
export async function startRedis(t, { password } = {}) {
  const port = await freeTcpPort();
  let folder = tempFolder();
  let child;
  const kill = () => child?.kill('SIGKILL');

  async function start() {
    const settings = {
      port,
      bind: '127.0.0.1',
      dir: folder,
      save: '',
      'shutdown-on-sigterm': 'save',
    };
    if (password) settings.requirepass = password;
    const args = Object.entries(settings).flatMap(([name, value]) => [`--${name}`, `${value}`]);
    const started = (child = spawn('redis-server', args, { stdio: ['ignore', 'pipe', 'inherit'] }));
    let log = '';
    started.stdout.on('data', (text) => (log += text));
    await eventually(() => {
      if (started.exitCode !== null) throw new Error(`redis-server did not start:\n${log}`);
      return /ready to accept connections/i.test(log);
    }, 'Redis to start');
  }

  async function stop({ keepData = false } = {}) {
    const stopping = child;
    child = undefined;
    if (!stopping || stopping.exitCode !== null) return;
    stopping.kill(keepData ? 'SIGTERM' : 'SIGKILL');
    await once(stopping, 'exit');
    if (!keepData) folder = tempFolder();
  }

  process.on('exit', kill);
  t.teardown(async () => {
    process.off('exit', kill);
    await stop();
  });
  await start();
  const login = password ? `:${encodeURIComponent(password)}@` : '';
  return {
    url: `redis://${login}127.0.0.1:${port}`,
    start,
    stop,
    /** Keeps the connections open, and answers on none. */
    freeze: () => child.kill('SIGSTOP'),
  };
}
