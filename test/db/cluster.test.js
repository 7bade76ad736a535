import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import pg from 'pg';
import t from 'tap';
import { OutdatedError, withFreshState } from '#dist/server/support/errors.js';
import { eventually } from '../helpers/basics.js';
import { postgresMissing, startPostgres } from '../helpers/postgres.js';
import { collect, openNode, queryAt } from '../helpers/store.js';
import {
  delivery,
  entitySaved,
  HUMIDITY,
  range,
  registered,
  registration,
  reported,
  sampled,
  seriesKey,
  TEMPERATURE,
} from './changes.js';
import { sampleValues, storedValues } from './inspect.js';
import { documentSaved, startNodes, watchedNode } from './nodes.js';

const postgres = postgresMissing ? undefined : await startPostgres(t);
const test = (title, run) =>
  t.test(title, { skip: postgresMissing }, async (t) => run(t, await postgres.freshDatabase()));
const caughtUp = (nodes) => Promise.all(nodes.map(({ cluster }) => cluster.caughtUp()));

test('migrates once for nodes that start together, and lets one of them lead', async (t, url) => {
  const nodes = await Promise.all(['a', 'b', 'c'].map((name) => openNode(t, url, { name })));
  await Promise.all(nodes.map(({ cluster }) => cluster.start()));
  t.strictSame(nodes.map(({ cluster }) => cluster.nodeId).sort(), [1, 2, 3]);
  t.equal(nodes.filter(({ cluster }) => cluster.isLeader).length, 1);
  t.equal(new Set(nodes.map(({ cluster }) => cluster.leaderId)).size, 1);
  t.equal((await queryAt(url, 'SELECT * FROM installation')).length, 1);
});

test('does not start where it cannot work, and says why', async (t, url) => {
  async function refuses(message, options, at = url) {
    const error = await openNode(t, at, { name: 'b', ...options }).catch((error) => error);
    t.match(error, { name: 'StartupError', message });
    t.notMatch(error.stack, /test-secret/);
  }
  const first = await openNode(t, url);
  await refuses(/another secret key/, { keyPrint: 'other' });
  await refuses(/node a uses this database.*SCAMPI_REDIS_URL on each/, { hasRedis: false });
  await first.close();
  await openNode(t, url, { hasRedis: false });
  await refuses(/SCAMPI_REDIS_URL on that one too/);
  await refuses(/refused the login/, {}, url.replace('test-secret', 'test-secret-2'));
  await refuses(/does not exist; create it/, {}, `${url}_missing`);
  await postgres.query(`CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0`);
  await refuses(/is in LATIN1/, {}, url.replace(/\w+$/, 'latin'));
  await queryAt(url, 'INSERT INTO migrations VALUES (999)');
  await refuses(/newer Scampi \(format 999/);
});

test('gives a node the id of its name, and else a free one', async (t, url) => {
  const [a, b] = await startNodes(t, url, 'a', 'b');
  await Promise.all([a.close(), b.close()]);
  const nodes = await startNodes(t, url, 'b', 'new', 'a');
  t.strictSame(
    nodes.map(({ cluster }) => cluster.nodeId),
    [2, 1, 3],
  );
});

test('tells what other nodes commit, and values only while they are wanted', async (t, url) => {
  const [a, b] = await startNodes(t, url, 'a', 'b');
  const [documents, keys] = [[], []];
  a.documents.follow('c', (...change) => documents.push(change));
  a.outbox.onAdded((added) => keys.push(...added));
  await b.commit([reported('x', 1, 1), documentSaved('k', 1), delivery('d', '')]);
  await b.commit([{ kind: 'document-removed', collection: 'c', key: 'k' }]);
  await b.outbox.recordRefusal(1, 'Gone');
  await b.deliveries.revive([1], 5);
  await a.cluster.caughtUp();
  t.strictSame(documents, [
    ['k', 1],
    ['k', undefined],
  ]);
  t.strictSame(keys, ['d', 'd'], 'added, and revived');

  a.cluster.wantValues();
  await b.commit([reported('x\0', 2, { 0: 'two' })]);
  await eventually(() => b.cluster.members.length === 2);
  b.cluster.mention({ kind: 'heard', endpoint: 'x', time: 3 });
  await eventually(() => a.told.at(-1).kind === 'heard');
  t.strictSame(
    a.told.filter(({ kind }) => kind === 'value'),
    [reported('x\0', 2, { 0: 'two' }, { partial: undefined })],
  );
  t.strictSame(b.told, []);
});

test('rejects only the calls that meet what another node has taken', async (t, url) => {
  const [a] = await startNodes(t, url, 'a');
  // Until its start, a node is told nothing, however the two race.
  const b = await watchedNode(t, url, { name: 'b' });
  await a.commit([registered('taken'), reported('touched', 1, 1), documentSaved('k', 1)]);
  const calls = [
    reported('taken', 2, 2),
    reported('touched', 2, 2),
    documentSaved('k', 2),
    documentSaved('other', 2),
  ];
  const outcomes = await Promise.allSettled(calls.map((change) => b.commit([change])));
  t.strictSame(
    outcomes.map(({ reason }) => reason?.constructor.name),
    ['OutdatedError', undefined, 'OutdatedError', undefined],
  );
  t.strictSame([await storedValues(a, 'taken'), await storedValues(a, 'touched')], [[], [1, 2]]);
  t.type(await b.commit([calls[0]]).catch((error) => error), OutdatedError, 'also later');
  t.strictSame(b.told, []);

  const toldByThen = outcomes[0].reason.caughtUp.then(() => b.told.map(({ kind }) => kind));
  await b.cluster.start();
  t.strictSame(await toldByThen, ['registered', 'document-saved']);
  await b.commit([calls[0]]);
  t.strictSame(await storedValues(a, 'taken'), [2]);
});

test('fails only the call whose content the database refuses', async (t, url) => {
  const [a] = await startNodes(t, url, 'a');
  const token = { id: 'same', account: 'a' };
  const outcomes = await Promise.allSettled([
    a.commit([reported('x', 1, 1)]),
    a.accounts.changeTokens([token, token], []),
    a.commit([reported('x', 1, 2)]),
  ]);
  t.strictSame(
    outcomes.map(({ reason }) => reason?.name),
    [undefined, 'InputError', undefined],
  );
  t.strictSame([await storedValues(a, 'x'), a.fault()], [[1, 2], undefined]);
});

test("gives a result the same rows twice, past another node's slow commit", async (t, url) => {
  const [a, b] = await startNodes(t, url, 'a', 'b');
  await a.commit([reported('x', 1, 1)]);
  const blocker = new pg.Client(url);
  await blocker.connect();
  await blocker.query('BEGIN; LOCK scampi.samples');
  const waiting = async () =>
    (await blocker.query('SELECT FROM pg_locks WHERE NOT granted')).rowCount;
  const slow = b.commit([reported('x', 2, 2), sampled(seriesKey('x'), 2, 2)]);
  await eventually(waiting);
  await a.commit([reported('other', 3, 3)]);

  const result = a.history.values('x', TEMPERATURE, {});
  let first;
  const reading = collect(result).then((rows) => (first = rows));
  await eventually(async () => first ?? (await waiting()) === 2);
  await Promise.all([blocker.end(), slow, reading]);
  t.strictSame(await collect(result), first);
});

test('shares files of several pieces', async (t, url) => {
  const [a, b] = (await startNodes(t, url, 'a', 'b')).map(({ cluster }) => cluster.files);
  const bytes = Buffer.alloc(1_100_000, 'firmware\0');
  await a.save('image', [Buffer.from('old')]);
  await a.save('image', [bytes]);
  t.ok((await buffer(b.read('image'))).equals(bytes));
  await b.remove('image');
  t.equal((await buffer(a.read('image'))).length, 0);
});

test('stores each call of racing nodes once and in one order, with no deadlock', async (t, url) => {
  const [first, second, ...writers] = await startNodes(t, url, 'w1', 'w2', 'a', 'b', 'c');
  const names = range(12).map((n) => `d${n}`);
  const plans = fc.sample(fc.tuple(fc.shuffledSubarray(names, { minLength: 1 }), fc.nat(9)), {
    seed: 10,
    numRuns: 240,
  });
  const acknowledged = [];
  async function write(node) {
    while (plans.length > 0) {
      const [[chosen, dice], number] = [plans.pop(), plans.length];
      const changes = chosen.flatMap((name) => [
        reported(name, 1, number),
        reported(name, 1, { [number]: 1 }, { path: HUMIDITY, ...(dice < 3 && { partial: true }) }),
        reported(`${name}-${number >> 3}`, 1, 1),
        sampled(seriesKey(name), 1, number),
        entitySaved(name, 1, number),
      ]);
      const [endpoint] = chosen;
      if (dice > 7)
        changes.push({
          kind: 'claimed',
          endpoint,
          registration: registration(endpoint),
          observations: [],
        });
      changes.push(delivery('x', `${number}`), documentSaved(`${number}`, number));
      try {
        await withFreshState(() => node.commit(changes));
        acknowledged.push({ number, chosen });
      } catch (error) {
        if (!(error instanceof OutdatedError)) throw error;
      }
      if (dice === 5) await node.outbox.markDead('x', Infinity, 'Old');
    }
  }
  await Promise.all([...writers, ...writers].map(write));
  await caughtUp([first, second]);

  const sorted = (numbers) => numbers.toSorted((a, b) => a - b).join();
  t.ok(acknowledged.length > 120);
  for (const name of names) {
    const expected = sorted(
      acknowledged.filter(({ chosen }) => chosen.includes(name)).map(({ number }) => number),
    );
    t.equal(sorted(await storedValues(first, name)), expected);
    t.equal(sorted(await sampleValues(first, seriesKey(name))), expected);
  }
  const ids = (await collect(first.deliveries.matching({}))).map(({ id }) => id);
  const order = (await first.deliveries.find(ids, { withBody: true })).map(({ body }) => body);
  t.equal(sorted(order), sorted(acknowledged.map(({ number }) => number)));
  for (const { told } of [first, second]) {
    t.equal(told.flatMap(({ record }) => record ?? []).join(), order.join());
  }
});
