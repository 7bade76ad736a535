import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { TYPE_CODES } from '#dist/db/encoding.js';
import { MIGRATIONS } from '#dist/db/sqlite/migrations/index.js';
import { tempFolder } from '../helpers/basics.js';
import { openStore } from '../helpers/store.js';
import { reported } from './changes.js';

const sha256 = (content) => createHash('sha256').update(content).digest('hex');
const databaseIn = (dataDir) => join(dataDir, 'scampi.db');

async function usedFolder(t) {
  const dataDir = tempFolder();
  await (await openStore(t, { dataDir })).close();
  return dataDir;
}

async function refusesUntouched(t, dataDir, message) {
  const before = sha256(readFileSync(databaseIn(dataDir)));
  await t.rejects(openStore(t, { dataDir }), { name: 'StartupError', message });
  t.equal(sha256(readFileSync(databaseIn(dataDir))), before, 'the file is as it was');
}

t.test('leaves the landed migrations and type codes as they are', async (t) => {
  // Data folders have had these. A change of the schema is a new migration, and a new line here.
  t.strictSame(MIGRATIONS.map(sha256), [
    '3bea5f959d54be4cbc68f8e94a663f047da93f7cedc96bb093f597d85620ce56',
    'c6a21f43c0962a24ba9c02ace6ec88060ecfc9fbaafcd57f91bd83f9b694a8d2',
    '449a7337cdfa34682f84065da2715e73021af3fae35a9c268fdef78f6bcd931d',
    '06758882ff6f6e605ce6b086ded0c5e4402732dd1634b6c0eb36a12b750e3d0e',
    '23245df4a37d7ad016f5607e3ff5755c46fe03b46855c9948c496c3499cee139',
    '3feeb0b9308177eb12d42640a624ccea72543aba7f328ae42a02b4a93cdc42ed',
  ]);
  t.strictSame(TYPE_CODES, {
    FLOAT: 0,
    INTEGER: 1,
    STRING: 2,
    UNSIGNED_INTEGER: 3,
    BOOLEAN: 4,
    OPAQUE: 5,
    TIME: 6,
    OBJLNK: 7,
    CORELNK: 8,
  });
});

t.test('makes its folder and files for the owner alone, and leaves no log behind', async (t) => {
  const dataDir = join(tempFolder(), 'new', 'data');
  const store = await openStore(t, { dataDir });
  await store.commit([reported('a', 1, 1)]);
  await store.history.countEvents('a', {});
  for (const name of ['.', ...readdirSync(dataDir)]) {
    t.equal(statSync(join(dataDir, name)).mode & 0o077, 0, name);
  }
  await store.close();
  t.strictSame(readdirSync(dataDir), ['scampi.db', 'scampi.lock']);
});

t.test('lets one store at a time use a folder', async (t) => {
  const dataDir = tempFolder();
  const first = await openStore(t, { dataDir });
  await t.rejects(openStore(t, { dataDir }), { name: 'StartupError', message: /^Another Scampi/ });
  await t.resolves(first.commit([reported('a', 1, 1)]));
  await first.close();
  await t.resolves(openStore(t, { dataDir }));
});

t.test('says what to do about a folder that cannot be made', async (t) => {
  const file = join(tempFolder(), 'file');
  writeFileSync(file, '');
  await t.rejects(openStore(t, { dataDir: join(file, 'data') }), {
    name: 'StartupError',
    message: /^Cannot write to the data folder .*SCAMPI_DATA_DIR.*$/,
  });
});

t.test(
  'says what to do about a folder or a database that may not be written',
  { skip: process.getuid?.() === 0 && 'root may write anywhere' },
  async (t) => {
    const dataDir = await usedFolder(t);
    for (const path of [dataDir, databaseIn(dataDir)]) {
      chmodSync(path, 0o500);
      await refusesUntouched(t, dataDir, /^Cannot write to the data folder .*EACCES/);
      chmodSync(path, 0o700);
    }
  },
);

t.test('refuses the data of a newer version, also as a crash has left it', async (t) => {
  const [dataDir, crashed] = [await usedFolder(t), tempFolder()];
  const db = new Sqlite(databaseIn(dataDir));
  db.pragma(`user_version = ${MIGRATIONS.length + 1}`);
  for (const end of ['', '-wal']) copyFileSync(db.name + end, databaseIn(crashed) + end);
  db.close();
  await refusesUntouched(t, dataDir, /newer Scampi.*upgrade/);
  await refusesUntouched(t, crashed, /newer Scampi.*upgrade/);
});

t.test('refuses the database of another program', async (t) => {
  const dataDir = tempFolder();
  new Sqlite(databaseIn(dataDir)).exec('CREATE TABLE notes (text)').close();
  await refusesUntouched(t, dataDir, /another program/);
});

t.test('refuses a file that is no database, or is damaged behind its schema', async (t) => {
  const dataDir = await usedFolder(t);
  const bytes = readFileSync(databaseIn(dataDir));
  // Pages 2 and 3 are the roots of the journal's tables.
  for (const content of ['Some notes. '.repeat(50), bytes.fill(0xff, 4096, 3 * 4096)]) {
    writeFileSync(databaseIn(dataDir), content);
    await refusesUntouched(t, dataDir, /is damaged or is no database; put a backup/);
  }
});
