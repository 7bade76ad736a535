// Runs the test files that are named, or all. tap's own runner puts a module loader into every
// process, which doubles the time of the suite.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';

/** Unless a file sets its own. */
const SECONDS_PER_FILE = 180;
const NODE = [
  ...(process.platform === 'win32' ? [] : ['env', '-u', 'NODE_OPTIONS']),
  process.execPath,
];

const all = readdirSync('test', { recursive: true }).filter((name) => name.endsWith('.test.js'));
const named = process.argv.slice(2);

t.jobs = 2;
t.setTimeout(0);
for (const name of named.length > 0 ? named : all.sort().map((one) => join('test', one))) {
  const env = { ...process.env, TAP_TIMEOUT: String(SECONDS_PER_FILE) };
  t.spawn(NODE[0], [...NODE.slice(1), name], { name, env, buffered: true, timeout: 0 });
}
