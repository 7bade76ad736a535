import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import * as tar from 'tar';
import { eventually, tempFolder } from '../helpers/basics.js';
import { runCommand, serve } from '../helpers/command.js';
import { TestDevice } from '../helpers/device.js';
import { startReceiver } from '../helpers/receiver.js';
import { testEnv } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';
import { range, reported } from '../db/changes.js';
import { storedValues } from '../db/inspect.js';

// Each of some thirty commands is a process.
t.setTimeout(120_000);

const KEY = 'ab'.repeat(32);
const MANIFEST = 'scampi-backup.json';

async function scampi(t, dataDir, args, env) {
  const command = runCommand(t, args, { SCAMPI_DATA_DIR: dataDir, ...env });
  return { code: await command.exited, output: command.output };
}

function put(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(dirname(join(folder, name)), { recursive: true });
    fs.writeFileSync(join(folder, name), content);
  }
  return folder;
}

const sha256 = (file) => createHash('sha256').update(fs.readFileSync(file)).digest('hex');
const namesIn = (folder) => fs.readdirSync(folder, { recursive: true }).sort();
const stateOf = (folder) =>
  namesIn(folder).map((name) => {
    const path = join(folder, name);
    return fs.statSync(path).isFile() ? `${name} ${sha256(path)}` : name;
  });

async function dataFolder(t, value, files = {}) {
  const dataDir = put(tempFolder(), { 'secret.key': KEY, ...files });
  const store = await openStore(t, { dataDir });
  await store.commit([reported('a', 1, value)]);
  await store.close();
  return dataDir;
}

async function valuesIn(t, dataDir) {
  const store = await openStore(t, { dataDir });
  const values = await storedValues(store, 'a');
  await store.close();
  return values;
}

const BACKUP = join(tempFolder(), 'first.tar');
await scampi(t, await dataFolder(t, 1, { 'objects/a.xml': 'an object' }), ['backup', BACKUP]);

/** The backup with other content, packed again. */
function altered(change) {
  const folder = tempFolder();
  tar.extract({ file: BACKUP, cwd: folder, sync: true });
  const manifest = JSON.parse(fs.readFileSync(join(folder, MANIFEST)));
  change(manifest, folder);
  put(folder, { [MANIFEST]: JSON.stringify(manifest) });
  const names = namesIn(folder).filter(
    (name) => name !== MANIFEST && !fs.lstatSync(join(folder, name)).isDirectory(),
  );
  const file = join(tempFolder(), 'altered.tar');
  tar.create({ file, cwd: folder, sync: true }, [MANIFEST, ...names]);
  return file;
}

const fileOf = (content) => join(put(tempFolder(), { file: content }), 'file');

t.test('a backup under load brings back all that was acknowledged before it', async (t) => {
  const env = testEnv({ SCAMPI_AUTO_OBSERVE: '' });
  const dataDir = env.SCAMPI_DATA_DIR;
  // Enough for a copy of several steps, each of which a commit could set back.
  const seeded = await openStore(t, { dataDir });
  const record = 'x'.repeat(1_000_000);
  await seeded.commit(
    range(20).map((key) => ({ kind: 'document-saved', collection: 'c', key: `${key}`, record })),
  );
  await seeded.close();

  const server = await serve(t, env);
  const receiver = await startReceiver(t);
  receiver.respond = (_call, response) => response.writeHead(503).end();
  const senders = range(8).map((index) => ({ ep: `spot-${index}`, acknowledged: 0 }));
  for (const sender of senders) {
    sender.device = await TestDevice.open(t, server);
    await sender.device.register(sender.ep, { lwm2m: '1.1', links: '</3303/0>' });
  }
  const observer = { durl: receiver.url, authUsr: 'sam', authPass: 'a secret' };
  await server.api.post('/api/rest/spot-0/3303/0/5700/co', observer);
  let isLoaded = true;
  const load = senders.map(async (sender) => {
    while (isLoaded) {
      const payload = JSON.stringify([{ n: '/3303/0/5700', v: sender.acknowledged }]);
      const send = { code: '0.02', uriPath: ['dp'], contentFormat: 110, payload };
      const { code } = await sender.device.exchange(send);
      if (code !== '2.04') throw new Error(`A value got ${code}`);
      sender.acknowledged++;
    }
  });
  await eventually(() => senders.every(({ acknowledged }) => acknowledged > 10));

  const before = senders.map(({ acknowledged }) => acknowledged);
  const file = join(tempFolder(), 'loaded.tar');
  const made = await scampi(t, dataDir, ['backup', file]);
  isLoaded = false;
  await Promise.all(load);
  await server.stop('SIGKILL');
  t.equal(made.code, 0, made.output);
  t.match(made.output, /scampi\.db \(2\d\.\d MB\)[^]*holds the secret key/);
  t.ok(senders[0].acknowledged > before[0] + 10, 'values were acknowledged meanwhile');

  const newDir = join(tempFolder(), 'new', 'data');
  t.has(await scampi(t, newDir, ['restore', file]), { code: 0 });
  const keys = (folder) => stateOf(folder).filter((line) => /^(secret|dtls)/.test(line));
  t.strictSame(keys(newDir), keys(dataDir));

  receiver.calls.length = 0;
  receiver.respond = (_call, response) => response.end();
  const { api } = await serve(t, testEnv({ SCAMPI_DATA_DIR: newDir, SCAMPI_AUTO_OBSERVE: '' }));
  t.equal((await api.get('/api/rest')).body.length, senders.length);
  const counts = [];
  for (const [index, { ep }] of senders.entries()) {
    const { values } = (await api.get(`/api/hist/${ep}/temp`)).body;
    t.strictSame(values, range(Math.max(values.length, before[index])), ep);
    counts.push(values.length);
  }
  await eventually(() => receiver.calls.length >= counts[0]);
  t.strictSame(
    receiver.calls.map(({ body }) => Number(body.value)),
    range(counts[0]),
    'each value has its delivery',
  );
  t.equal(receiver.calls[0].headers.authorization, `Basic ${btoa('sam:a secret')}`);
});

t.test('with no server up, it holds every file, for the owner alone', async (t) => {
  const long = `firmware/${'é'.repeat(100)}.bin`;
  const files = { 'objects/a.xml': 'a', [long]: 'image', '@later': '', 'replaced-1/old': 'old' };
  const dataDir = await dataFolder(t, 7, files);
  fs.symlinkSync(put(tempFolder(), { 'b.bin': 'linked' }), join(dataDir, 'firmware/more'));
  fs.symlinkSync(dataDir, join(dataDir, 'firmware/loop'));
  const env = {
    SCAMPI_SECRET_KEY: 'cd'.repeat(32),
    SCAMPI_OBJECTS_DIR: put(tempFolder(), { 'c.xml': 'outside' }),
  };
  const folder = tempFolder();
  const { output } = await scampi(t, dataDir, ['backup', folder], env);
  t.match(output, 'firmware/ (11 bytes, 2 files)');
  t.match(namesIn(folder).join(), /^scampi-\d{8}T\d{6}Z\.tar$/);
  const file = join(folder, namesIn(folder)[0]);
  t.equal(fs.statSync(file).mode & 0o777, 0o600);

  const newDir = tempFolder();
  t.has(await scampi(t, newDir, ['restore', file]), { code: 0 });
  const read = (name) => fs.readFileSync(join(newDir, name), 'utf8');
  t.strictSame(
    [long, '@later', 'firmware/more/b.bin', 'from-settings/SCAMPI_OBJECTS_DIR/c.xml'].map(read),
    ['image', '', 'linked', 'outside'],
  );
  t.equal(read('secret.key').trim(), env.SCAMPI_SECRET_KEY, 'the key is the one in force');
  t.notMatch(namesIn(newDir).join(), /replaced|restore|loop|backup|-wal/);
  t.notOk(namesIn(newDir).some((name) => fs.statSync(join(newDir, name)).mode & 0o077));
  t.strictSame(await valuesIn(t, newDir), [7]);
});

t.test('a backup that cannot be made says why, and leaves the target as it was', async (t) => {
  const dataDir = await dataFolder(t, 2);
  const folder = put(tempFolder(), { 'old.tgz': 'an older backup' });
  const file = join(folder, 'old.tgz');
  const keyless = await dataFolder(t, 2);
  fs.rmSync(join(keyless, 'secret.key'));
  const damaged = await dataFolder(t, 2);
  const bytes = fs.readFileSync(join(damaged, 'scampi.db'));
  put(damaged, { 'scampi.db': bytes.fill(7, 4096, 8192) });
  const before = stateOf(folder);
  await Promise.all(
    [
      [dataDir, [file], /exists; .* --replace/],
      [dataDir, [join(dataDir, 'in.tar')], /is in the data folder/],
      [dataDir, [join(folder, 'none/')], /there is no folder/],
      [tempFolder(), [folder], /holds no data of Scampi/],
      [keyless, [folder], /set SCAMPI_SECRET_KEY/],
      [damaged, [file, '--replace'], /damaged|malformed/],
    ].map(async ([from, args, output]) =>
      t.match(await scampi(t, from, ['backup', ...args]), { code: 1, output }),
    ),
  );
  t.strictSame(stateOf(folder), before);

  t.has(await scampi(t, dataDir, ['backup', file, '--replace']), { code: 0 });
  t.equal(fs.readFileSync(file).toString('hex', 0, 2), '1f8b', 'the name asks for gzip');
  t.match(await scampi(t, dataDir, ['restore', '--check', file]), {
    code: 0,
    output: /is a whole/,
  });
});

t.test('a restore replaces data only when told to, and keeps it', async (t) => {
  const dataDir = await dataFolder(t, 2, { 'firmware/b.bin': 'image' });
  const store = await openStore(t, { dataDir });
  const replacing = ['restore', BACKUP, '--replace'];
  t.match(await scampi(t, dataDir, replacing), { code: 1, output: /Another Scampi is using/ });
  await store.close();
  t.match(await scampi(t, dataDir, ['restore', BACKUP]), { code: 1, output: /holds data; add/ });
  const otherKey = { SCAMPI_SECRET_KEY: 'cd'.repeat(32) };
  t.match(await scampi(t, dataDir, replacing, otherKey), { code: 1, output: /is not the key/ });

  const [, kept] = /before is in (.*);/.exec((await scampi(t, dataDir, replacing)).output);
  t.strictSame(await valuesIn(t, dataDir), [1]);
  t.notOk(fs.existsSync(join(dataDir, 'firmware')));
  t.strictSame(await valuesIn(t, kept), [2]);
  t.ok(fs.existsSync(join(kept, 'firmware/b.bin')));
});

t.test('a restore refuses a file that is not a whole backup, and changes nothing', async (t) => {
  const whole = fs.readFileSync(BACKUP);
  const flipped = Buffer.from(whole);
  flipped[whole.length >> 1] ^= 1;
  const listing = (name, content) =>
    altered(({ files }, folder) => {
      put(folder, { [name]: content });
      files.splice(0, Infinity, ...files.filter((held) => held.name !== name));
      files.push({ name, bytes: content.length, sha256: sha256(join(folder, name)) });
    });
  const cases = [
    [join(tempFolder(), 'none'), /no such file/],
    [fileOf(''), /no backup of Scampi/],
    [join(await dataFolder(t, 3), 'scampi.db'), /no backup of Scampi/],
    [fileOf(whole.subarray(0, whole.length >> 1)), /damaged/],
    [fileOf(gzipSync(whole).subarray(0, 900)), /damaged/],
    [fileOf(flipped), /"scampi.db" has changed/],
    [altered((_, folder) => fs.rmSync(join(folder, 'objects/a.xml'))), /a.xml" is missing/],
    [altered((_, folder) => fs.symlinkSync('objects', join(folder, 'link'))), /no plain file/],
    [listing('scampi.lock', ''), /"scampi.lock" does not belong/],
    [listing('scampi.db', 'no database'), /not a database/],
    [altered((manifest) => manifest.format++), /newer Scampi made it \(backup format 2/],
    [altered((manifest) => manifest.databaseFormat++), /newer Scampi made it \(database/],
  ];
  const dataDir = await dataFolder(t, 2);
  const before = stateOf(dataDir);
  for (const [file, output] of cases) {
    const result = await scampi(t, dataDir, ['restore', file, '--replace']);
    t.match(result, { code: 1, output }, String(output));
    t.match(result.output, /^scampi: .*\n$/, 'in one line');
    t.strictSame(stateOf(dataDir), before);
  }
});
