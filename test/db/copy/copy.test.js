import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { copyStore } from '#dist/db/copy/copy.js';
import { Target } from '#dist/db/copy/target.js';
import { openPostgresStore } from '#dist/db/postgres/store.js';
import { openForWriting } from '#dist/db/sqlite/files.js';
import { MIGRATIONS } from '#dist/db/sqlite/migrations/index.js';
import { silentLogger, tempFolder } from '../../helpers/basics.js';
import { FakeClock, START } from '../../helpers/clock.js';
import { postgresMissing, startPostgres } from '../../helpers/postgres.js';
import { collect, openStore } from '../../helpers/store.js';
import * as make from '../changes.js';
import { countRows, sampleValues, storedValues } from '../inspect.js';
import { contentOf } from './content.js';

const { delivery, entitySaved, range, registered, reported, sampled, seriesKey } = make;
const ODD = `\0\x01 '"\\ {ü,🦐}`;
const keyPrint = 'a print';
const options = { skip: postgresMissing };
const postgres = postgresMissing ? undefined : await startPostgres(t);

async function copy(dataDir, url, more = {}) {
  const source = openForWriting(dataDir, (file) => file);
  const target = await Target.open(url);
  try {
    return await copyStore(source.db, target, {
      ...{ keyPrint, documents: [], files: [], now: START, signal: new AbortController().signal },
      ...{ onProgress() {}, onChecked() {}, ...more },
    });
  } finally {
    await target.close();
    source.close();
  }
}

async function openCopy(t, url, more) {
  const clock = new FakeClock();
  const store = await openPostgresStore({ url, keyPrint, clock, logger: silentLogger, ...more });
  t.teardown(() => store.close());
  return store;
}

async function folderWith(t, changes) {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  await store.commit(changes);
  await store.close();
  return dataDir;
}

const request = (id, finishedAt) => ({
  kind: 'request-saved',
  request: { id, endpoint: ODD, createdAt: START, finishedAt, details: { ODD } },
});
const receipt = (messageId, time) => ({
  kind: 'receipt',
  receipt: { high: -5, low: 2 ** 31 - 1, messageId },
  time,
});
const token = (id) => ({ id, account: ODD, hash: id, createdAt: START });
const observer = { endpoint: ODD, target: '/3/0', settings: { ODD } };

async function fill(store) {
  const values = [1.5, -0.1, 2 ** 60, 1e-300, '1', '', ODD, '\ud800', true, { 0: ODD, 7: 2 }];
  await store.commit([receipt(1, START - 3_600_000)]);
  await store.commit([
    ...['a', ODD, 'left'].map((endpoint) => registered(endpoint)),
    { kind: 'observation-saved', endpoint: ODD, observation: { target: ODD, token: 'ab12' } },
    { kind: 'updated', endpoint: 'left', time: START + 5 },
    { kind: 'deregistered', endpoint: 'left', time: START + 6, reason: ODD },
    ...values.map((value) => reported(ODD, START, value, { type: 'STRING' })),
    ...[...values, null, [ODD], new Date(START).toISOString()].map((value) =>
      sampled(seriesKey(ODD), START, value, typeof value === 'string' ? ODD : 'Number'),
    ),
    ...[entitySaved(ODD, START, ODD, 'z'), entitySaved(ODD, START + 1, { a: [1] }, ODD)],
    ...[entitySaved('gone', START, 1), { kind: 'entity-removed', key: make.entityKey('gone') }],
    ...[request('z'), request('done', START), request(ODD), receipt(2, START)],
    ...range(5).map((index) => delivery(index < 2 ? ODD : 'other', ODD + index)),
    ...[ODD, 'k'.repeat(5000)].map((key) => ({
      kind: 'document-saved',
      collection: ODD,
      key,
      record: { key },
    })),
  ]);
  await store.devices.setDisplayName('left', ODD);
  await store.outbox.recordFailure(1, ODD);
  for (const id of [2, 3]) await store.outbox.recordRefusal(id, 'refused');
  await store.deliveries.revive([3], START + 9);
  await store.outbox.remove([5]);
  for (const each of [observer, observer]) await store.observers.add(each);
  await store.accounts.save({ name: ODD, passwordHash: 'hash', role: 'viewer' });
  await store.accounts.changeTokens([token('z'), token('a')], []);
  await store.audit.append([
    { time: 2, account: ODD, reason: ODD },
    { time: 1, reason: 'second' },
  ]);
  // More than a batch, all of one time, and left in the journals.
  await store.commit([
    { kind: 'observer-removed', id: 2 },
    ...range(6000).map((value) => reported('a', START, 6000 - value)),
    ...[sampled(seriesKey('a'), START, 1), entitySaved('a', START, 1), receipt(3, START + 1)],
  ]);
}

t.test('PostgreSQL gives what SQLite gave, and goes on from there', options, async (t) => {
  const [dataDir, url] = [tempFolder(), await postgres.freshDatabase()];
  const first = await openStore(t, { dataDir });
  await fill(first);
  await first.close();
  for (const journal of ['journal', 'entity_journal', 'sample_journal']) {
    t.ok(countRows(dataDir, journal) > 0, `${journal} is not folded`);
  }
  await copy(dataDir, url);

  const store = await openCopy(t, url);
  const asked = { collections: [ODD], services: ['city'], requests: ['done'], since: START - 1000 };
  const content = await contentOf(store, asked);
  t.strictSame(content, await contentOf(await openStore(t, { dataDir }), asked));
  for (const [part, rows] of Object.entries(content)) t.ok(rows.length > 0, `${part} are there`);
  t.strictSame(
    await storedValues(store, 'a'),
    range(6000).map((value) => 6000 - value),
  );

  await store.commit([
    ...[reported('a', START, 'next'), registered('new'), request('next'), delivery('new', '')],
    ...[sampled(seriesKey('a'), START, 2), sampled(seriesKey('new'), START, 3)],
  ]);
  await store.accounts.changeTokens([token('next')], []);
  await store.audit.append([{ time: 0, reason: 'next' }]);
  t.equal((await storedValues(store, 'a')).at(-1), 'next');
  t.strictSame(await sampleValues(store, seriesKey('a')), [1, 2]);
  t.strictSame(await sampleValues(store, seriesKey('new')), [3]);
  t.equal((await collect(store.requests.unfinished())).at(-1).id, 'next');
  t.equal((await store.accounts.tokens()).at(-1).id, 'next');
  t.equal((await store.audit.find({ limit: 1 })).rows[0].reason, 'next');
  t.equal(await store.observers.add(observer), 3, 'the id of a removed observer is not used again');
  t.equal((await store.outbox.waiting('new', 1))[0].id, 6, 'nor that of a delivery');
});

t.test('copies a folder of the first format, with its journal', options, async (t) => {
  const [dataDir, url] = [tempFolder(), await postgres.freshDatabase()];
  const db = new Sqlite(join(dataDir, 'scampi.db'));
  db.exec(`${MIGRATIONS[0]}
    PRAGMA application_id = ${0x53636d70}; PRAGMA user_version = 1;
    INSERT INTO devices VALUES (1, 'left', 'Old spot');
    INSERT INTO registrations VALUES (1, NULL, NULL, NULL)`);
  db.prepare('INSERT INTO journal VALUES (2, ?)').run(
    JSON.stringify([registered('a'), reported('a', START, 7)]),
  );
  db.close();
  await copy(dataDir, url);

  const store = await openCopy(t, url);
  t.strictSame(await collect(store.devices.all()), [
    { endpoint: 'a' },
    { endpoint: 'left', displayName: 'Old spot' },
  ]);
  t.equal(await store.devices.lastAddress('left'), undefined);
  t.strictSame(await storedValues(store, 'a'), [7]);
});

t.test(
  'a count that differs, or a row that does not fit, leaves nothing to start on',
  options,
  async (t) => {
    const url = await postgres.freshDatabase();
    const long = await folderWith(t, [
      {
        kind: 'samples',
        key: make.entityKey('x'.repeat(3000)),
        samples: [{ name: 'a', type: 'Number', value: 1, time: 1 }],
      },
    ]);
    await t.rejects(copy(long, url), {
      message: 'the series cannot be copied: The name is too long',
    });

    const orphaned = await folderWith(t, [reported('a', START, 1)]);
    new Sqlite(join(orphaned, 'scampi.db'))
      .exec('INSERT INTO registrations (device) VALUES (9)')
      .close();
    await t.rejects(copy(orphaned, url), {
      message: 'the folder has 1 registrations, and 0 have arrived',
    });
    await t.rejects(openCopy(t, url), { message: /^scampi migrate has not finished/ });
  },
);

t.test(
  'takes empty tables, but no database that a node uses or that has data',
  options,
  async (t) => {
    const [dataDir, url] = [await folderWith(t, [registered('a')]), await postgres.freshDatabase()];
    const node = { name: 'north', version: '1', hasRedis: false };
    const used = await openCopy(t, url, { node, keyPrint: 'another' });
    await t.rejects(copy(dataDir, url), { message: /^the node north is using this database/ });
    await used.close();
    await t.rejects(copy(tempFolder(), url), { message: /holds no data/ });

    t.equal(await copy(dataDir, url), 3);
    await t.rejects(copy(dataDir, url), {
      message: /^the database is not empty, since scampi\.devices/,
    });
    t.strictSame(await collect((await openCopy(t, url)).devices.all()), [{ endpoint: 'a' }]);
  },
);
