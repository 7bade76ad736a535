// Runs the test files that are named, each in a process, or else all. tap's own runner puts a
// module loader into every process, which doubles the time of the suite.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';

/** Unless a file sets its own. */
const SECONDS_PER_FILE = 180;
/** Loading the server takes longer than most files do, so in a whole run they share processes. */
const FILES_PER_PROCESS = 20;
/** These take long, and so go first; or they change their process, or a helper of theirs imports tap. */
const APART =
  /^test.(console|db|durability|package|support|faces.perseo.firing|workers.delivery.limits)/;
const NODE = [
  ...(process.platform === 'win32' ? [] : ['env', '-u', 'NODE_OPTIONS']),
  process.execPath,
];

function run(name, args) {
  const env = { ...process.env, TAP_TIMEOUT: String(SECONDS_PER_FILE) };
  t.spawn(NODE[0], [...NODE.slice(1), ...args], { name, env, buffered: true, timeout: 0 });
}

const named = process.argv.slice(2);
const all = readdirSync('test', { recursive: true })
  .filter((name) => name.endsWith('.test.js'))
  .map((name) => join('test', name))
  .sort();
const together = named.length > 0 ? [] : all.filter((name) => !APART.test(name));

t.jobs = 2;
t.setTimeout(0);
for (const name of named.length > 0 ? named : all.filter((one) => APART.test(one)))
  run(name, [name]);
while (together.length > 0) {
  const names = together.splice(0, FILES_PER_PROCESS);
  run(`${names[0]} to ${names.at(-1)}`, ['test/runner/together.js', ...names]);
}
