// Installs and builds only what is missing or stale, so that `npm start` works on a fresh clone
// and costs next to nothing afterwards. It must run with no dependencies installed.
import { spawnSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { isNpmsClone, removeLinkToClone } from './git-install.js';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const BUILT = 'dist/.built';
const COMPILER = 'node_modules/typescript/bin/tsc';
const BUNDLER = 'node_modules/vite/bin/vite.js';

const modified = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
const filesIn = (folder) => readdirSync(folder, { recursive: true }).map((f) => join(folder, f));

function run(command, args, options) {
  const { status } = spawnSync(command, args, { stdio: 'inherit', ...options });
  if (status !== 0) process.exit(status ?? 1);
}

function install(...flags) {
  // What a calling npm was told is not meant for this one.
  const isCallers = /^npm_config_(global|location|prefix|dry_run|allow_scripts)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([n]) => !isCallers.test(n)));
  // To stderr, since `npm pack` answers on stdout.
  const options = { env, stdio: ['inherit', 2, 2], shell: process.platform === 'win32' };
  run('npm', ['ci', '--include=dev', ...flags], options);
}

// npm writes both lock files in one run, in no fixed order.
const SAME_RUN_MS = 5000;
const installed = modified('node_modules/.package-lock.json') + SAME_RUN_MS;
const { npm_command: npmCommand, npm_config_global: isGlobal } = process.env;
const isShipping = ['pack', 'publish'].includes(npmCommand) || isGlobal === 'true';
if (isNpmsClone()) {
  removeLinkToClone();
  if (!existsSync(COMPILER)) install('--ignore-scripts');
} else if (process.argv.includes('--no-install') && !isShipping) {
  // npm itself is the caller, for an install that may omit the compiler.
  if (!existsSync(COMPILER)) process.exit(0);
} else if (!existsSync(COMPILER) || installed < modified('package-lock.json')) {
  console.error('Installing dependencies; where SQLite has to be compiled this takes minutes.');
  install();
}

await import('./build-addon.js');

const sources = [
  'tsconfig.json',
  'vite.config.js',
  ...['server', 'workers', 'db'].flatMap(filesIn),
];
const built = modified(BUILT);
if (sources.some((file) => modified(file) > built)) {
  run(process.execPath, [COMPILER]);
  await import('./emit-types.js');
  chmodSync('dist/server/cli/main.js', 0o755);
  run(process.execPath, [BUNDLER, 'build']);
  writeFileSync(BUILT, '');
}
