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
  /** Resolves to the exit code and the signal. */
  const kill = (signal = 'SIGKILL') => {
    child.kill(signal);
    return exited;
  };
  t.teardown(() => kill());

  /** Resolves to the first log line with these words, past so many characters of the output. */
  async function logged(words, from = 0) {
    const [line] = await until(() => {
      if ((child.exitCode ?? child.signalCode) !== null) throw new Error(`It ended:\n${output}`);
      return new RegExp(`^.*${words}.*\n`, 'm').exec(output.slice(from));
    }, `scampi ${command} to say "${words}"`);
    return JSON.parse(line);
  }
  return { kill, logged, ready: () => logged(' is ready'), output: () => output };
}
