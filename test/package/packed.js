// Checks the package as users get it. It asks the registry for the dependencies, so `npm test`
// leaves it out, and .ci/run calls it after the build.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, relative } from 'node:path';
import t from 'tap';
import { ROOT } from '../docs/pages.js';
import { tempFolder } from '../helpers/basics.js';
import { testEnv } from '../helpers/scampi.js';
import { CONSUMER_OUTPUT, run, runConsumer } from './consumer.js';
import { checkMainJob } from './main-job.js';

const ts = createRequire(import.meta.url)('typescript');
const SQLITE_ADDON = 'node_modules/better-sqlite3/build/Release/better_sqlite3.node';

t.setTimeout(300_000);

const project = tempFolder();
const installed = join(project, 'node_modules/scampi');
const executable = join(project, 'node_modules/.bin/scampi');
const read = (...path) => readFileSync(join(...path), 'utf8');

const packing = ['pack', '--ignore-scripts', '--json', '--pack-destination', project];
const [{ filename, files }] = JSON.parse(await run('npm', packing, { cwd: ROOT }));
const packed = new Set(files.map(({ path }) => path));

// Compiling SQLite again would take minutes, so the checkout lends its copy.
const sqlite = JSON.parse(read(ROOT, 'node_modules/better-sqlite3/package.json')).version;
writeFileSync(
  join(project, 'package.json'),
  JSON.stringify({ overrides: { 'better-sqlite3': sqlite } }),
);
const flags = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund'];
await run('npm', ['install', ...flags, `./${filename}`], { cwd: project });
const env = testEnv({ PATH: process.env.PATH });
const unbuilt = await run(executable, ['serve'], { cwd: project, env, timeout: 20_000 }).catch(
  String,
);
cpSync(join(ROOT, SQLITE_ADDON), join(project, SQLITE_ADDON));
await run('npm', ['run', 'install'], { cwd: installed });

t.test(
  'holds all that was built, the specs, the manual and the sources of the addon',
  async (t) => {
    const filesIn = (folder, recursive) =>
      readdirSync(join(ROOT, folder), { recursive, withFileTypes: true })
        .filter((entry) => entry.isFile() && !entry.name.startsWith('.'))
        .map((entry) => relative(ROOT, join(entry.parentPath, entry.name)));
    const wanted = ['dist', 'specs', 'docs'].flatMap((folder) => filesIn(folder, true));
    t.strictSame(
      [...wanted, ...filesIn('native', false)].filter((file) => !packed.has(file)),
      [],
    );
  },
);

t.test("holds nothing of this machine's: no data, settings or compiled addon", async (t) => {
  const isLocal = /^(data|test)\/|^(?!node_modules)(.*\/)?\.|\.(node|pem|key|db|tgz)$/;
  t.strictSame(
    [...packed].filter((file) => isLocal.test(file)),
    [],
  );
});

t.test('imports only what it holds or depends on, also where it loads late', async (t) => {
  const { dependencies } = JSON.parse(read(installed, 'package.json'));
  function resolves(name, file) {
    if (name.startsWith('.')) return packed.has(join(dirname(file), name));
    return isBuiltin(name) || /^(@[^/]+\/)?[^/]+/.exec(name)[0] in dependencies;
  }
  const modules = [...packed].filter((file) => /^dist\/(?!console\/).*\.js$/.test(file));
  t.ok(modules.includes('dist/server/cli/serve.js'));
  const faults = modules.flatMap((file) =>
    ts
      .preProcessFile(read(installed, file), true, true)
      .importedFiles.filter(({ fileName }) => !resolves(fileName, file))
      .map(({ fileName }) => `${file} imports ${fileName}`),
  );
  t.strictSame(faults, []);
});

t.test('bundles a dependency, without which a global install from git fails', async (t) => {
  t.ok([...packed].some((file) => file.startsWith('node_modules/')));
});

t.test('says what to do where npm has skipped the install scripts', async (t) => {
  t.match(unbuilt, `run "npm rebuild better-sqlite3" in ${project}`);
});

t.test('scampi serve does the main job, with its console and DTLS', (t) =>
  checkMainJob(t, executable),
);

t.test('a program that embeds it type-checks and runs', async (t) => {
  t.match(await runConsumer(project), CONSUMER_OUTPUT);
});
