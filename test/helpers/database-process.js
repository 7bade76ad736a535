import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync } from 'node:fs';
import { eventually, tempFolder } from './basics.js';

/** PostgreSQL refuses to run as root. */
const NOBODY = 65534;
const isRoot = process.getuid?.() === 0;

/**
 * Runs a database's programs in a folder of their own. `haltSignal` ends its server at once; that
 * is sent at the end of the test, and by the kernel if the test's process is killed.
 */
export function databaseProcess(t, haltSignal) {
  const folder = tempFolder();
  if (isRoot) chownSync(folder, NOBODY, NOBODY);
  let running;

  function launch(program, args, input) {
    const user = isRoot ? [`--reuid=${NOBODY}`, `--regid=${NOBODY}`, '--clear-groups'] : [];
    const child = spawn('setpriv', [...user, `--pdeathsig=${haltSignal}`, program, ...args], {
      cwd: folder,
      env: { PATH: process.env.PATH, LC_ALL: 'C', TMPDIR: folder },
    });
    const one = { child, log: '', closed: once(child, 'close') };
    for (const stream of [child.stdout, child.stderr])
      stream.on('data', (text) => (one.log += text));
    // A program that ends early tells why in its log.
    child.stdin.on('error', () => {}).end(input);
    return (running = one);
  }

  async function stop(signal = haltSignal) {
    running?.child.kill(signal);
    await running?.closed;
  }

  t.teardown(() => stop());
  return {
    folder,
    stop,
    /** To its end. */
    async run(program, args, input) {
      const one = launch(program, args, input);
      const [code] = await one.closed;
      if (code !== 0) throw new Error(`${program} failed:\n${one.log}`);
    },
    /** Until its log matches `ready`. */
    async serve(program, args, ready) {
      const one = launch(program, args);
      const isReady = () => {
        if (one.child.exitCode !== null) throw new Error(`${program} did not start:\n${one.log}`);
        return ready.test(one.log);
      };
      await eventually(isReady, `${program} to start`, 60_000);
    },
  };
}
