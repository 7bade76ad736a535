import { GroupCommit } from '#dist/db/sqlite/group-commit.js';
import { eventually, tempFolder } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { collect } from '../helpers/store.js';
import { delivery, range, registered, reported, TEMPERATURE } from './changes.js';
import { onBoth, onSqlite, openStore } from './databases.js';
import { countRows, storedValues } from './inspect.js';

onSqlite('makes one transaction of the calls that come together', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  const commits = range(50).map((n) => store.commit([reported('a', 1, n)]));
  t.equal(new Set(commits).size, 1);
  await commits[0];
  t.equal(countRows(dataDir, 'journal'), 1);
  t.strictSame(await storedValues(store, 'a'), range(50));
});

onSqlite('gathers calls behind a transaction, and fails only that one', async (t) => {
  const writes = [];
  const commits = new GroupCommit({
    write: ({ entryCount: count }) =>
      new Promise((resolve, reject) => writes.push({ count, resolve, reject })),
    onCommitted() {},
    onFault() {},
  });
  const first = commits.add([reported('a', 1, 1)]);
  await eventually(() => writes[0]);
  const later = [commits.add([reported('a', 2, 2)]), commits.add([reported('a', 3, 3)])];
  writes[0].reject(new Error('No room'));
  await t.rejects(first, { message: 'No room' });
  t.equal(commits.fault, 'No room');

  t.equal((await eventually(() => writes[1])).count, 2);
  writes[1].resolve();
  await Promise.all(later);
  t.equal(commits.fault, undefined);
});

onBoth('stores a change as it was at the call', async (t) => {
  const store = await openStore(t);
  const change = reported('a', 1, 1);
  const commit = store.commit([change]);
  change.value = 2;
  await commit;
  t.strictSame(await storedValues(store, 'a'), [1]);
});

onBoth('refuses all of a call with a bad time, and no call beside it', async (t) => {
  const store = await openStore(t);
  const badChanges = [
    reported('a', NaN, 3),
    reported('a', 9e15, 3),
    registered('a', { registeredAt: NaN }),
    registered('a', { updatedAt: Infinity }),
    delivery('d', '1', NaN),
  ];
  for (const bad of badChanges) {
    const good = store.commit([reported('a', 1, 1)]);
    await t.rejects(store.commit([reported('a', 2, 2), bad]), { name: 'InputError' }, bad.kind);
    await good;
  }
  t.strictSame(await storedValues(store, 'a'), [1, 1, 1, 1, 1]);
});

onSqlite('reads what it acknowledged, before and after a fold', async (t) => {
  const [dataDir, clock] = [tempFolder(), new FakeClock()];
  const store = await openStore(t, { dataDir, clock });
  await store.commit([reported('a', 1, 1), reported('b', 1, 2)]);
  t.equal(countRows(dataDir, 'history'), 0, 'the commit wrote only the journal');
  t.strictSame(await storedValues(store, 'a'), [1]);

  await clock.advance({ minutes: 5 });
  await eventually(() => countRows(dataDir, 'journal') === 0);
  t.strictSame(await storedValues(store, 'a'), [1]);
  t.strictSame(await storedValues(store, 'b'), [2]);
});

onSqlite('folds unasked once the journal holds enough changes, or enough bytes', async (t) => {
  for (const limit of [{ foldAtChanges: 30 }, { foldAtBytes: 1000 }]) {
    const dataDir = tempFolder();
    const store = await openStore(t, { dataDir, sliceChanges: 4, ...limit });
    await store.commit(range(30).map((n) => reported(`d${n % 7}`, n, n)));
    await eventually(() => countRows(dataDir, 'journal') === 0);
    t.equal(countRows(dataDir, 'history'), 30);
  }
});

onBoth('gives a result the same rows each time, whatever is committed meanwhile', async (t) => {
  const store = await openStore(t);
  await store.commit(range(1500).map((n) => reported('a', 2 * n, n)));
  const result = store.history.values('a', TEMPERATURE, {});
  const first = [];
  for await (const chunk of result) {
    first.push(...chunk);
    await store.commit([reported('a', 1, -1), reported('a', 2999, -1)]);
    await store.devices.latest('a', []);
  }
  t.equal(first.map(({ value }) => value).join(), range(1500).join());
  t.equal(JSON.stringify(await collect(result)), JSON.stringify(first));
});

onBoth('finishes the writes under way when it closes, and refuses later calls', async (t) => {
  const dataDir = tempFolder();
  const store = await openStore(t, { dataDir });
  await Promise.all([store.commit([reported('a', 1, 1)]), store.close()]);
  await t.rejects(store.commit([reported('a', 2, 2)]), { name: 'UnavailableError' });
  await t.rejects(store.devices.find('a'), { name: 'UnavailableError' });
  t.strictSame(await storedValues(await openStore(t, { dataDir }), 'a'), [1]);
});
