// Builds the DTLS addon where it is missing or stale. A failure is no error, since Scampi runs
// without DTLS: its cause is kept for the server to tell. It must run with no dependencies installed.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

const NATIVE = fileURLToPath(new URL('../native', import.meta.url));
const BUILD = join(NATIVE, 'build');
const STAMP = join(BUILD, 'built-from');
const NODE_PREFIX = dirname(dirname(process.execPath));

const CAUSES = [
  [/ERR! find Python/, 'Python 3 is missing'],
  [/not found: make/, 'make is missing'],
  [/(cc|\+\+|clang): (No such file|not found|Command not found)/i, 'there is no C compiler'],
  [/find any Visual Studio|FileNotFoundError.*(cc|\+\+|clang)'/, 'there is no C compiler'],
  [/openssl\/\w+\.h.*(No such file|not found)/, 'the headers of OpenSSL are missing'],
  [/headers\.tar\.gz[^]*gyp ERR! configure/, 'the headers of Node could not be downloaded'],
];

function fingerprint() {
  const hash = createHash('sha256');
  hash.update([process.version, process.versions.openssl, process.platform, process.arch].join());
  const sources = readdirSync(NATIVE).filter((file) => /\.(c|h|gyp)$/.test(file));
  for (const file of sources.sort()) hash.update(readFileSync(join(NATIVE, file)));
  return hash.digest('hex');
}

/** npm brings node-gyp along, and names it to the scripts that it runs. */
function findNodeGyp() {
  const inNpm = 'node_modules/npm/node_modules/node-gyp/bin/node-gyp.js';
  return [
    process.env.npm_config_node_gyp,
    join(NODE_PREFIX, 'lib', inNpm),
    join(dirname(process.execPath), inNpm),
    join(NODE_PREFIX, 'share/nodejs/node-gyp/bin/node-gyp.js'),
  ].find((file) => file && existsSync(file));
}

/** @returns what went wrong, if anything */
function build() {
  const nodeGyp = findNodeGyp();
  if (!nodeGyp) return { cause: 'node-gyp, which comes with npm, is missing', log: '' };
  const env = { ...process.env };
  // The headers beside this very Node fit it, and need no download.
  if (existsSync(join(NODE_PREFIX, 'include/node/node_api.h')))
    env.npm_config_nodedir = NODE_PREFIX;
  const { status, stdout, stderr } = spawnSync(process.execPath, [nodeGyp, 'rebuild'], {
    cwd: NATIVE,
    env,
    encoding: 'utf8',
  });
  if (status === 0) return undefined;
  const log = `${stdout}${stderr}`;
  const known = CAUSES.find(([pattern]) => pattern.test(log));
  return { cause: known?.[1] ?? `see ${join(BUILD, 'failure.log')}`, log };
}

function buildIfStale() {
  const wanted = fingerprint();
  const isBuilt = existsSync(STAMP) && existsSync(join(BUILD, 'Release/dtls.node'));
  if (isBuilt && readFileSync(STAMP, 'utf8') === wanted) return;
  const failure = build();
  if (!failure) return writeFileSync(STAMP, wanted);
  console.error(`The DTLS addon was not built (${failure.cause}). Scampi runs without DTLS.`);
  mkdirSync(BUILD, { recursive: true });
  writeFileSync(join(BUILD, 'failure.log'), failure.log);
  writeFileSync(join(BUILD, 'failure-cause'), failure.cause);
}

try {
  buildIfStale();
} catch (error) {
  console.error(`The DTLS addon was not built (${error.message}).`);
}
