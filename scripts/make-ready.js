// Installs and builds only what is missing or stale, so that `npm start` works on a fresh clone
// and costs next to nothing afterwards. It must run with no dependencies installed.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const BUILT = 'dist/.built';
const COMPILER = 'node_modules/typescript/bin/tsc';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((f) => join(folder, f));

function run(command, args, options) {
  const { status } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (status !== 0) process.exit(status ?? 1);
}

// npm writes both lock files in one run, in no fixed order.
const SAME_RUN_MS = 5000;
const installed = modified('node_modules/.package-lock.json') + SAME_RUN_MS;
if (process.argv.includes('--no-install')) {
  // npm itself is the caller, for a pack, a git URL or an install that may omit the compiler.
  if (!existsSync(COMPILER)) process.exit(0);
} else if (!existsSync(COMPILER) || installed < modified('package-lock.json')) {
  console.error('Installing dependencies; where SQLite has to be compiled this takes minutes.');
  run('npm', ['ci', '--include=dev'], { shell: process.platform === 'win32' });
}

await import('./build-addon.js');

const sources = ['tsconfig.json', ...['server', 'workers', 'db'].flatMap(filesIn)];
const built = modified(BUILT);
if (sources.some((file) => modified(file) > built)) {
  run(process.execPath, [COMPILER]);
  await import('./emit-types.js');
  writeFileSync(BUILT, '');
}
