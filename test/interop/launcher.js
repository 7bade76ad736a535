import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempFolder } from '../helpers/basics.js';

/**
 * Runs a client in a folder of its own until the test ends. Each option becomes flags through the
 * function of its name in `client.flags`, which may also put files such as keys into that folder.
 */
export async function launch(t, client, options) {
  const folder = tempFolder();
  const file = (name, content) => {
    writeFileSync(join(folder, name), content);
    return name;
  };
  const flags = Object.entries(options).flatMap(([name, value]) => {
    if (!client.flags[name]) throw new Error(`${client.name} has no flags for "${name}"`);
    return client.flags[name](value, file);
  });
  const command = process.env[(options.psk && client.dtlsVariable) ?? client.variable];
  const child = spawn(command, [...client.fixedFlags, ...flags].map(String), { cwd: folder });
  await once(child, 'spawn');

  const exited = once(child, 'exit');
  const kill = () => child.kill('SIGKILL');
  // Wakaama and Leshan would outlive a test that crashes.
  process.once('exit', kill);
  t.teardown(async () => {
    process.off('exit', kill);
    kill();
    await exited;
  });

  const program = {
    output: '',
    /** One command; wait for its effect before the next. */
    type: (line) => child.stdin.write(`${line}\n`),
    closeInput: () => child.stdin.end(),
    signal: (name) => child.kill(name),
  };
  for (const stream of [child.stdout, child.stderr]) {
    stream.on('data', (chunk) => (program.output += chunk));
  }
  return program;
}
