import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { loadSecretKey } from '#dist/server/cli/secret-key.js';
import { tempFolder } from '../helpers/basics.js';

const KEY = Buffer.alloc(32, 0xab);
const CREATE = { create: true };

t.test('makes a key once, for its owner alone', async (t) => {
  const dataDir = join(tempFolder(), 'new', 'data');
  t.throws(() => loadSecretKey({ dataDir }, { create: false }), /There is no .*secret\.key/);
  const key = loadSecretKey({ dataDir }, CREATE);
  t.equal(key.length, 32);
  t.same(loadSecretKey({ dataDir }, CREATE), key);
  t.same(readdirSync(dataDir), ['secret.key']);
  t.equal(statSync(join(dataDir, 'secret.key')).mode & 0o777, 0o600, {
    skip: process.platform === 'win32',
  });
});

t.test('takes the key of the setting, and then writes nothing', async (t) => {
  const dataDir = tempFolder();
  t.same(loadSecretKey({ dataDir, secretKey: KEY }, CREATE), KEY);
  t.same(readdirSync(dataDir), []);
});

t.test('reads a key that an editor has saved, and never replaces a damaged one', async (t) => {
  const dataDir = tempFolder();
  const file = join(dataDir, 'secret.key');
  writeFileSync(file, `\uFEFF${'AB'.repeat(32)}\r\n`, 'utf16le');
  t.same(loadSecretKey({ dataDir }, CREATE), KEY);
  writeFileSync(file, 'abab');
  t.throws(() => loadSecretKey({ dataDir }, CREATE), {
    name: 'StartupError',
    message: /64 hex digits/,
  });
  t.equal(readFileSync(file, 'utf8'), 'abab');
});

t.test('says what to do where the folder cannot be written', async (t) => {
  const dataDir = join(tempFolder(), 'a-file');
  writeFileSync(dataDir, '');
  t.throws(() => loadSecretKey({ dataDir }, CREATE), {
    name: 'StartupError',
    message: /set SCAMPI_DATA_DIR/,
  });
});
