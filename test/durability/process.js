import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { tempFolder } from '../helpers/basics.js';
import { until } from './run.js';

const MAIN = fileURLToPath(import.meta.resolve('#dist/server/cli/main.js'));

/**
 * `scampi serve` or `scampi worker`, free of the hooks that tap's runner puts into each child's
 * NODE_OPTIONS. They slow a start, and end a process at the SIGXFSZ of a file-size limit.
 */
export function launch(t, command, { env, nodeFlags = [] }) {
  const args = ['-u', 'NODE_OPTIONS', process.execPath, ...nodeFlags, MAIN, command];
  const child = spawn('/usr/bin/env', args, { env, cwd: tempFolder() });
  const exited = once(child, 'close');
  let output = '';
  child.stdout.on('data', (bytes) => (output += bytes));
  child.stderr.on('data', (bytes) => (output += bytes));
  const kill = () => {
    child.kill('SIGKILL');
    return exited;
  };
  t.teardown(kill);

  /** Resolves to the log line that says so. */
  async function ready() {
    const [line] = await until(() => {
      if ((child.exitCode ?? child.signalCode) !== null) throw new Error(`It ended:\n${output}`);
      return /^.* is ready.*\n/m.exec(output);
    }, `scampi ${command} to start`);
    return JSON.parse(line);
  }
  return { kill, ready };
}
