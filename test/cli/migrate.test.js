import { randomBytes } from 'node:crypto';
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import t from 'tap';
import { openDatabase } from '#dist/server/cli/database.js';
import { SecretBox } from '#dist/server/support/secret-box.js';
import { range, reported } from '../db/changes.js';
import { contentOf } from '../db/copy/content.js';
import { selectRows, storedValues } from '../db/inspect.js';
import { eventually, silentLogger, tempFolder } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { runCommand, serve } from '../helpers/command.js';
import { TestDevice } from '../helpers/device.js';
import { faceApi } from '../helpers/fiware.js';
import { postgresMissing, startPostgres } from '../helpers/postgres.js';
import { startReceiver } from '../helpers/receiver.js';
import { testEnv } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';

t.setTimeout(120_000);

const [KEY, OTHER_KEY] = ['ab'.repeat(32), 'cd'.repeat(32)];
const options = { skip: postgresMissing };
const postgres = postgresMissing ? undefined : await startPostgres(t);

async function ended(t, args, env) {
  const command = runCommand(t, args, env);
  return { code: await command.exited, output: command.output };
}

async function openCopy(t, databaseUrl, key) {
  const settings = { databaseUrl, secretKey: Buffer.from(key, 'hex') };
  const store = await openDatabase({ settings, clock: new FakeClock(), logger: silentLogger });
  t.teardown(() => store.close());
  return store;
}

t.test('a server that was killed goes on from PostgreSQL', options, async (t) => {
  const env = testEnv({ SCAMPI_FACES: 'all' });
  const [dataDir, url] = [env.SCAMPI_DATA_DIR, await postgres.freshDatabase()];
  const migrate = (more) => ended(t, ['migrate'], { ...env, SCAMPI_DATABASE_URL: url, ...more });
  const site = { ...(await serve(t, env)) };
  const receiver = await startReceiver(t);
  const orion = faceApi(site, '/orion/v2', 'city');

  const [spot, sleeper] = [await TestDevice.open(t, site), await TestDevice.open(t, site)];
  await spot.register('spot', { links: '</3303/0>' });
  const observe = await spot.serve({ observe: 1, contentFormat: 0, payload: '20' });
  await spot.notify(observe, 2, '21');
  await sleeper.register('sleeper', { b: 'UQ' });
  const callback = `cburl=${receiver.url}&cbauthusr=sam&cbauthpass=secret`;
  const { requestId } = (await site.api.get(`/api/rest/sleeper/3/0/0?${callback}`)).body;
  t.type(requestId, 'string');
  const account = { name: 'sam', password: 'a long password for sam' };
  await site.api.post('/api/accounts', { ...account, role: 'admin' });
  const { token } = (await site.api.post('/api/login', account)).body;
  await orion.post('/entities', { id: 'Room', type: 'Room', level: { value: 1 } });
  const bytes = randomBytes(1_500_000);
  const image = (await site.api.post('/api/firmware?name=spot.bin', bytes)).body;
  mkdirSync(join(dataDir, 'objects'), { recursive: true });

  t.match(await migrate(), { code: 1, output: /Another Scampi is using the data folder/ });
  await site.stop('SIGKILL');
  t.match(await migrate({ SCAMPI_SECRET_KEY: OTHER_KEY }), {
    code: 1,
    output: /SCAMPI_SECRET_KEY is not the key that its secrets were sealed under/,
  });
  const { code, output } = await migrate();
  const read = (name) => readFileSync(join(dataDir, name), 'utf8');
  const key = read('secret.key').trim();
  t.equal(code, 0, output);
  t.match(
    output,
    / 2 values in history\n[^]*counts agree[^]*content of .*secret\.key[^]*Not copied: .*objects/,
  );
  t.notMatch(output, new RegExp(`${key}|${postgres.password}`));

  const collections = selectRows(dataDir, 'SELECT DISTINCT collection FROM documents').flat();
  const asked = { collections, services: ['city'] };
  const [source, copy] = [await openStore(t, { dataDir }), await openCopy(t, url, key)];
  t.strictSame(await contentOf(copy, asked), await contentOf(source, asked));
  const sealed = await copy.documents.find('dtls', 'certificate');
  t.strictSame(JSON.parse(new SecretBox(Buffer.from(key, 'hex')).open(sealed)), {
    certPem: read('dtls-cert.pem'),
    keyPem: read('dtls-key.pem'),
  });
  const pieces = [];
  for await (const piece of copy.cluster.files.read(`firmware ${image.id}`)) pieces.push(piece);
  t.ok(Buffer.concat(pieces).equals(bytes), 'the image is there');

  const node = { SCAMPI_FACES: 'all', SCAMPI_DATABASE_URL: url, SCAMPI_SECRET_KEY: key };
  Object.assign(site, await serve(t, testEnv(node)));
  t.equal((await spot.update()).code, '2.04');
  t.equal((await spot.notify(observe, 3, '22')).type, 'ACK');
  t.strictSame((await site.api.get('/api/hist/spot/temp')).body.values, [20, 21, 22]);
  // What the first server sent has no one to answer to.
  sleeper.received.length = 0;
  t.equal((await sleeper.update()).code, '2.04');
  t.equal((await sleeper.serve({ contentFormat: 0, payload: 'Acme' })).path, '/3/0/0');
  t.has((await receiver.next()).headers, {
    'webhook-id': requestId,
    authorization: `Basic ${btoa('sam:secret')}`,
  });
  t.equal((await site.api.post('/api/login', account)).status, 200);
  const asSam = { authorization: `Bearer ${token}` };
  t.equal((await orion.get('/entities/Room', undefined, asSam)).body.level.value, 1);
});

t.test('after kill -9 no node starts, and a second run copies all', options, async (t) => {
  const [dataDir, url] = [tempFolder(), await postgres.freshDatabase()];
  const source = await openStore(t, { dataDir });
  const image = { kind: 'document-saved', collection: 'firmware-images', key: 'lost', record: {} };
  await source.commit([image, ...range(10).map((value) => reported('a', 1, value))]);
  await source.close();
  const otherDir = tempFolder();
  cpSync(dataDir, otherDir, { recursive: true });
  const env = { SCAMPI_DATA_DIR: dataDir, SCAMPI_DATABASE_URL: url, SCAMPI_SECRET_KEY: KEY };

  // The rows of `documents` wait for a lock, so the kill comes after the history was sent.
  await (await openCopy(t, url, KEY)).close();
  const holder = new pg.Client(url);
  await holder.connect();
  await holder.query(`
    CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN PERFORM pg_advisory_xact_lock(1); RETURN NULL; END';
    CREATE TRIGGER hold BEFORE INSERT ON scampi.documents EXECUTE FUNCTION hold();
    SELECT pg_advisory_lock(1)`);
  const first = runCommand(t, ['migrate'], env);
  await eventually(
    async () => (await holder.query('SELECT FROM pg_locks WHERE NOT granted')).rowCount,
  );
  t.match(await ended(t, ['migrate'], { ...env, SCAMPI_DATA_DIR: otherDir }), {
    code: 1,
    output: /another scampi migrate is filling this database/,
  });
  await first.stop('SIGKILL');
  await holder.end();
  t.match(first.output, / 10 values in history/);
  await t.rejects(openCopy(t, url, KEY), { message: /^scampi migrate has not finished/ });

  writeFileSync(join(dataDir, 'secret.key'), OTHER_KEY);
  t.match(await ended(t, ['migrate'], env), {
    code: 1,
    output: /SCAMPI_SECRET_KEY is not the key in/,
  });
  rmSync(join(dataDir, 'secret.key'));
  t.match(await ended(t, ['migrate'], env), { code: 0, output: /firmware image lost is missing/ });
  t.strictSame(await storedValues(await openCopy(t, url, KEY), 'a'), range(10));
});

t.test('says what is missing, and leaves backups of a database to pg_dump', async (t) => {
  const folder = { SCAMPI_DATA_DIR: tempFolder() };
  // None of these gets as far as a connection.
  const both = {
    ...folder,
    SCAMPI_DATABASE_URL: postgres?.url ?? 'postgres://unused.invalid/scampi',
  };
  const cases = [
    [['migrate'], folder, /set SCAMPI_DATABASE_URL to the empty PostgreSQL database/],
    [['migrate'], both, /holds no data of Scampi/],
    [['backup', tempFolder()], both, /SCAMPI_DATABASE_URL is set.*pg_dump/],
    [['restore', 'any.tar'], both, /SCAMPI_DATABASE_URL is set.*pg_dump and pg_restore/],
  ];
  const results = await Promise.all(cases.map(([args, env]) => ended(t, args, env)));
  t.match(
    results,
    cases.map(([, , output]) => ({ code: 1, output })),
  );
});
