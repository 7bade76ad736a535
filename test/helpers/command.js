import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { eventually, tempFolder } from './basics.js';
import { apiAt } from './scampi.js';

const MAIN = fileURLToPath(import.meta.resolve('#dist/server/cli/main.js'));

/** `scampi …` as a process of its own, with no settings but these. It ends with the test. */
export function runCommand(t, args, env = {}) {
  const child = spawn(process.execPath, [MAIN, ...args], { env, cwd: tempFolder() });
  const command = {
    /** Both stdout and stderr. */
    output: '',
    /** Resolves to the exit code. */
    exited: once(child, 'close').then(([code]) => code),
    /** The first match in the output, once there is one. */
    printed: (pattern) =>
      eventually(
        () => {
          const match = pattern.exec(command.output);
          if (!match && child.exitCode !== null)
            throw new Error(`It ended with:\n${command.output}`);
          return match;
        },
        String(pattern),
        60_000,
      ),
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return command.exited;
    },
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text) => (command.output += text));
  }
  t.teardown(() => command.stop('SIGKILL'));
  return command;
}

/** `scampi serve`, once it is ready. */
export async function serve(t, env) {
  const command = runCommand(t, ['serve'], env);
  const { httpUrl, coapUrl } = JSON.parse((await command.printed(/^.*Scampi is ready.*$/m))[0]);
  return Object.assign(command, { httpUrl, coapUrl, api: apiAt(() => httpUrl) });
}
