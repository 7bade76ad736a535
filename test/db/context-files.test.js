import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import t from 'tap';
import { ByteWriter } from '#dist/db/sqlite/byte-writer.js';
import { WORDS } from '#dist/db/sqlite/context/packed-values.js';
import { writeEntry } from '#dist/db/sqlite/journal-entry.js';
import { MIGRATIONS } from '#dist/db/sqlite/migrations/index.js';
import { eventually, tempFolder } from '../helpers/basics.js';
import { FakeClock, START } from '../helpers/clock.js';
import { runCommand } from '../helpers/command.js';
import { collect, openStore } from '../helpers/store.js';
import { entitySaved, range, registered, reported, sampled, seriesKey } from './changes.js';
import { countRows, sampleValues, selectRows, storedValues } from './inspect.js';

t.setTimeout(120_000);

const A = seriesKey('a');
const iso = (time) => new Date(time).toISOString();

t.test('opens a folder of each earlier format, with its unfolded journal', async (t) => {
  const changes = [registered('a'), reported('a', 7, 21.5)];
  const entries = new ByteWriter();
  for (const change of changes) writeEntry(entries, change);
  const bytes = entries.take();
  for (const format of [1, 2, 3, 4, 5]) {
    const dataDir = tempFolder();
    const db = new Sqlite(join(dataDir, 'scampi.db'));
    db.exec(`BEGIN; ${MIGRATIONS.slice(0, format).join('')} COMMIT;
      PRAGMA application_id = ${0x53636d70}; PRAGMA user_version = ${format}`);
    db.prepare('INSERT INTO journal VALUES (2, ?)').run(
      format < 4 ? JSON.stringify(changes) : bytes,
    );
    db.close();
    const store = await openStore(t, { dataDir });
    await store.commit([sampled(A, 1, 1), reported('a', 8, 22)]);
    t.strictSame(await collect(store.devices.all()), [{ endpoint: 'a' }]);
    t.strictSame([await storedValues(store, 'a'), await sampleValues(store, A)], [[21.5, 22], [1]]);
    await store.close();
  }
});

t.test('writes the bytes that data folders already hold', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  const change = { ...entitySaved('a', 7, 21.5), removed: ['é'] };
  change.saved[0].metadata = [{ name: 'TimeInstant', type: 'DateTime', value: iso(9) }];
  await store.commit([change, sampled(A, 7, iso(7), 'DateTime')]);
  const [one, seven, nine] = ['000000000000F03F', '0000000000001C40', '0000000000002240'];
  const attribute = `056C6576656C A0 80 0000000000803540 82 82 A6 A1 81 ${nine} 85`;
  t.strictSame(
    ['entity', 'sample'].map(
      (of) => selectRows(dataDir, `SELECT hex(changes) FROM ${of}_journal`)[0][0],
    ),
    [
      `0400 3A000000 01000000 00 ${seven} ${one} ${attribute} 85 84 04000000 22C3A922 85`,
      `0400 0A000000 01000000 ${seven} A1 83`,
    ].map((hex) => hex.replaceAll(' ', '')),
  );
  t.equal(
    WORDS.slice(0, 19).join(' '),
    'Number DateTime Text Boolean StructuredValue None TimeInstant ISO8601 Float Integer String ' +
      'float integer string number geo:point geo:json commandStatus commandResult',
  );
});

t.test('shows samples in the view to another client, 15 seconds after their commit', async (t) => {
  const [dataDir, clock] = [tempFolder(), new FakeClock()];
  const store = await openStore(t, { dataDir, clock });
  await store.commit(range(10).map((n) => sampled(A, START, n)));
  await clock.advance({ seconds: 15 });
  await eventually(() => countRows(dataDir, 'ngsi_history') === 10);

  await store.commit(range(10_001).map((n) => sampled(A, n, n)));
  await clock.advance({ seconds: 15 });
  await store.commit([reported('a', 1, 1)]);
  await store.commit([reported('a', 2, 2)]);
  t.equal(countRows(dataDir, 'ngsi_history'), 10, 'a load puts the fold off');
  await clock.advance({ seconds: 15 });
  await eventually(() => countRows(dataDir, 'ngsi_history') === 10_011);
});

t.test('stores a common type as an integer, and reads one that is stored as a real', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  await store.commit([
    sampled(A, 1, 1, 'Number'),
    sampled(A, 2, 2, 'Float'),
    sampled(A, 3, 3, '0'),
  ]);
  const types = async () => (await collect(store.context.samples(A, {}))).map(({ type }) => type);
  t.strictSame(await types(), ['Number', 'Float', '0']);
  const stored = selectRows(dataDir, 'SELECT typeof(type) FROM samples');
  t.strictSame(stored.flat(), ['integer', 'integer', 'text']);
  const db = new Sqlite(join(dataDir, 'scampi.db'));
  db.exec('UPDATE samples SET type = type + 0.0 WHERE time < 3').close();
  t.strictSame(await types(), ['Number', 'Float', '0']);
});

t.test('a backup carries entities and samples, folded or not', async (t) => {
  const [dataDir, restored, file] = [tempFolder(), tempFolder(), join(tempFolder(), 'b.tar')];
  const store = await openStore(t, { dataDir });
  await store.commit([sampled(A, 1, 'removed'), sampled(A, 2, 'folded')]);
  await store.context.removeSamples([A], { to: 1 });
  await store.commit([entitySaved('a', 3, 3), sampled(A, 3, 'unfolded')]);
  for (const [verb, folder] of [
    ['backup', dataDir],
    ['restore', restored],
  ]) {
    const env = { SCAMPI_DATA_DIR: folder, SCAMPI_SECRET_KEY: 'ab'.repeat(32) };
    const command = runCommand(t, [verb, file], env);
    t.equal(await command.exited, 0, command.output);
  }
  const copy = await openStore(t, { dataDir: restored });
  t.strictSame(await sampleValues(copy, A), ['folded', 'unfolded']);
  t.has(await collect(copy.context.entities()), [{ id: 'a', attributes: [{ value: 3 }] }]);
});
