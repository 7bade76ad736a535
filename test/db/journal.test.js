import { join } from 'node:path';
import Sqlite from 'better-sqlite3';
import fc from 'fast-check';
import t from 'tap';
import { NameTable } from '#dist/db/sqlite/name-table.js';
import { tempFolder } from '../helpers/basics.js';
import { collect, openStore } from '../helpers/store.js';
import { range, registered, registration, reported } from './changes.js';
import { countRows, storedValues } from './inspect.js';

async function folderWithJournal(t, count, changes) {
  const dataDir = tempFolder();
  await (await openStore(t, { dataDir })).close();
  const db = new Sqlite(join(dataDir, 'scampi.db'));
  db.prepare('INSERT INTO journal VALUES (?, ?)').run(count, changes);
  db.close();
  return dataDir;
}

t.test('reads a journal row in each format that has been written', async (t) => {
  const record = Buffer.from(JSON.stringify(registration('a')));
  const length = Buffer.alloc(4);
  length.writeUInt32LE(17 + record.length);
  const [seven, nine] = ['0000000000001c40', '0000000000002240'];
  const entries = Buffer.from(
    `0100${length.toString('hex')}6103${seven}${seven}${record.toString('hex')}` +
      `0100090000006102${nine}` +
      `01001a00000061010000882c0000cea942${seven}0000000000803540`,
    'hex',
  );
  const changes = [
    registered('a'),
    { kind: 'updated', endpoint: 'a', time: 9 },
    reported('a', 7, 21.5),
  ];
  for (const row of [entries, JSON.stringify(changes)]) {
    const store = await openStore(t, { dataDir: await folderWithJournal(t, 3, row) });
    t.strictSame(await collect(store.devices.registered()), [
      { registration: registration('a', { updatedAt: 9 }), observations: [] },
    ]);
    t.strictSame(await storedValues(store, 'a'), [21.5]);
  }
});

t.test('finds each device again after a restart, whatever its name', async (t) => {
  const dataDir = tempFolder();
  const names = ['ü', '水 \0 🦐', '"', 'x'.repeat(255), ...range(2500).map(String)];
  const first = await openStore(t, { dataDir });
  await first.commit(names.flatMap((name, n) => [registered(name), reported(name, 1, n)]));
  await collect(first.devices.all());
  await first.close();
  const second = await openStore(t, { dataDir });
  const restored = await collect(second.devices.registered());
  t.equal(restored.map(({ registration }) => registration.endpoint).join(), names.join());
  for (const n of [0, 1, 2, 3, 2503]) t.strictSame(await storedValues(second, names[n]), [n]);
});

t.test('keeps receipts for a while, and gives the newest first', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  const receiptOf = (n) => ({ high: -n - 1, low: n, messageId: 65_535 - n });
  for (const n of range(256)) {
    await store.commit([{ kind: 'receipt', receipt: receiptOf(n), time: 10_000 * n }]);
  }
  t.equal(countRows(dataDir, 'receipts'), 26);
  const newest = [255, 254].map((n) => ({ ...receiptOf(n), time: 10_000 * n }));
  t.strictSame([...(await store.devices.receipts(2_540_000, 99))], newest);
  t.strictSame([...(await store.devices.receipts(0, 2))], newest);
});

t.test('the table of names agrees with a map', async (t) => {
  const names = fc.array(fc.string({ unit: fc.constantFrom('a', 'b', 'é'), maxLength: 9 }), {
    minLength: 2000,
    maxLength: 3000,
  });
  const property = fc.property(names, (all) => {
    const [table, model] = [new NameTable(), new Map()];
    return all.every((name, index) => {
      const bytes = Buffer.from(`<${name}>`);
      if (table.get(bytes, 1, bytes.length - 1) !== (model.get(name) ?? 0)) return false;
      if (!model.has(name)) table.add(bytes, 1, bytes.length - 1, index + 1);
      return model.has(name) || model.set(name, index + 1).size === table.size;
    });
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 5, numRuns: 20 }));
});
