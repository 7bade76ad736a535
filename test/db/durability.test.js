import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { text } from 'node:stream/consumers';
import { fileURLToPath } from 'node:url';
import { eventually, silentLogger, tempFolder } from '../helpers/basics.js';
import { collect } from '../helpers/store.js';
import { delivery, range, registered, reported, seriesKey } from './changes.js';
import { onBoth, onSqlite, openStore, rounds, urlOf } from './databases.js';
import { countRows, sampleValues, storedValues } from './inspect.js';

const BUSY_WRITER = fileURLToPath(new URL('busy-writer.js', import.meta.url));
const ascending = (numbers) => numbers.toSorted((a, b) => a - b);

/** The numbers that the busy writer has left in history, in the outbox and in the context. */
async function survivors(t, dataDir) {
  const store = await openStore(t, { dataDir });
  const values = await Promise.all(range(5).map((n) => storedValues(store, `d${n}`)));
  const deliveries = await store.outbox.waiting('x', 1e6);
  const samples = await Promise.all(range(5).map((n) => sampleValues(store, seriesKey(`d${n}`))));
  const entities = await collect(store.context.entities());
  return {
    values: ascending(values.flat()),
    deliveries: deliveries.map(({ body }) => +body),
    samples: ascending(samples.flat()),
    attributes: ascending(
      entities.flatMap(({ attributes }) => attributes.map(({ value }) => value)),
    ),
  };
}

onBoth(
  'has every acknowledged value once after kill -9, each with all of its commit',
  async (t) => {
    const dataDir = tempFolder();
    const place = (await urlOf(dataDir)) ?? dataDir;
    const acknowledged = [];
    for (const [life, killAfter] of [90, 170, 333, 1, 650].slice(0, rounds(5)).entries()) {
      const child = spawn(process.execPath, [BUSY_WRITER, place, `${life * 1e6}`], {
        stdio: ['ignore', 'pipe', 'inherit'],
      });
      const exit = once(child, 'exit');
      let count = 0;
      for await (const line of createInterface(child.stdout)) {
        acknowledged.push(Number(line));
        if (++count === killAfter) child.kill('SIGKILL');
      }
      t.strictSame(await exit, [null, 'SIGKILL']);
    }
    const { values, deliveries, samples, attributes } = await survivors(t, dataDir);
    const stored = new Set(values);
    t.strictSame(
      acknowledged.filter((number) => !stored.has(number)),
      [],
      'none is lost',
    );
    t.equal(values.length, stored.size, 'none is doubled');
    for (const beside of [deliveries, samples, attributes]) {
      t.equal(values.join(), beside.join(), 'no commit is there in part');
    }
  },
);

onSqlite(
  'keeps just what it acknowledged where the system refuses to write more',
  { skip: process.platform === 'win32' && 'needs ulimit' },
  async (t) => {
    const dataDir = tempFolder();
    const command = [process.execPath, BUSY_WRITER, dataDir, '0'];
    // Without the hooks of tap's runner, which end a process at the limit's SIGXFSZ.
    const script = 'unset NODE_OPTIONS; ulimit -f 2000 && exec "$@"';
    const child = spawn('sh', ['-c', script, 'sh', ...command]);
    const [lines, error] = await Promise.all([text(child.stdout), text(child.stderr)]);
    t.match(error, /^UnavailableError: Storage failed/);
    const { values, samples } = await survivors(t, dataDir);
    t.ok(values.length > 0);
    t.equal(samples.join(), values.join());
    t.equal(values.join(), ascending(lines.trim().split('\n').map(Number)).join());
  },
);

onSqlite('replays the journal after a close, and doubles nothing that was folded', async (t) => {
  const dataDir = tempFolder();
  const first = await openStore(t, { dataDir });
  await first.commit([registered('read'), reported('read', 1, 1), reported('unread', 1, 2)]);
  await storedValues(first, 'read');
  await first.close();
  t.strictSame([countRows(dataDir, 'journal'), countRows(dataDir, 'history')], [1, 1]);

  const second = await openStore(t, { dataDir });
  await eventually(() => countRows(dataDir, 'journal') === 0);
  await second.close();

  const third = await openStore(t, { dataDir });
  await third.commit([reported('read', 1, 3)]);
  t.strictSame(await storedValues(third, 'read'), [1, 3]);
  t.strictSame(await storedValues(third, 'unread'), [2]);
  t.equal((await collect(third.history.events('read', {}))).length, 1);
});

onSqlite('refuses a whole commit on a full disk, and goes on once there is room', async (t) => {
  const log = [];
  const note = (_fields, message) => log.push(message);
  const logger = { ...silentLogger, error: note, info: note };
  const store = await openStore(t, { maxDatabasePages: 70, logger });
  const large = delivery('x', 'x'.repeat(100_000));
  await store.commit([reported('a', 1, 1), large]);

  const refusal = { name: 'UnavailableError', message: /disk is full/ };
  await t.rejects(store.commit([reported('a', 2, 2), large]), refusal);
  await t.rejects(store.commit([reported('a', 2, 2), large]), refusal);
  t.match(store.fault(), /disk is full/);

  await store.outbox.remove([1]);
  await store.commit([reported('a', 3, 3), large]);
  t.equal(store.fault(), undefined);
  t.strictSame(await storedValues(store, 'a'), [1, 3]);
  t.strictSame(log, ['Nothing can be stored', 'Storage works again']);
});

onSqlite('keeps the journal while a fold finds no room, and folds it later', async (t) => {
  const [dataDir, warnings] = [tempFolder(), []];
  const logger = { ...silentLogger, warn: (_fields, message) => warnings.push(message) };
  const store = await openStore(t, { dataDir, logger, maxDatabasePages: 130, foldAtChanges: 2 });
  const large = (time) => reported('a', time, 'x'.repeat(60_000), { type: 'STRING' });
  // In pages of 4 KB: 60 for the delivery, 30 for the journal, 45 for history and the cache.
  await store.commit([delivery('x', 'x'.repeat(240_000))]);
  await store.commit([large(1), large(2)]);
  t.match(await eventually(() => warnings[0]), /cannot be folded, and is kept/);

  await store.commit(range(5).map((n) => reported('b', n, n)));
  // The writer counts a commit only after it has answered, and at the latest for a query.
  await store.devices.find('nobody');
  await t.rejects(store.commit([reported('b', 9, 9)]), /disk is full/, 'the journal is bounded');

  await t.resolves(store.outbox.remove([1]), 'a write that makes room is still taken');
  await eventually(() => countRows(dataDir, 'journal') === 0);
  await store.commit([reported('b', 5, 5)]);
  t.equal((await storedValues(store, 'a')).length, 2);
  t.strictSame(await storedValues(store, 'b'), range(6));
});
