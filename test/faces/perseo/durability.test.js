import t from 'tap';
import { GroupCommit } from '#dist/db/sqlite/group-commit.js';
import { openSqliteStore } from '#dist/db/sqlite/store.js';
import { UnavailableError } from '#dist/server/support/errors.js';
import { silentLogger } from '../../helpers/basics.js';
import { FakeClock } from '../../helpers/clock.js';
import { serve } from '../../helpers/command.js';
import { startFaces } from '../../helpers/fiware.js';
import { testEnv } from '../../helpers/scampi.js';
import { entity, on, passMinutes, startPerseo, tenant } from './helpers.js';

const SUM = 'select sum(CO) as total from iotEvent';
const SILENCE = { attribute: 'CO', idRegexp: '.*', reportInterval: 90, checkInterval: 1 };

async function whileDiskIsFull(work) {
  const { add } = GroupCommit.prototype;
  GroupCommit.prototype.add = () => Promise.reject(new UnavailableError('The disk is full'));
  try {
    return await work();
  } finally {
    GroupCommit.prototype.add = add;
  }
}

/** Restarts the server, and gives `use` its store meanwhile. */
const withStore = (scampi, use) =>
  scampi.restart({}, async () => {
    const { dataDir, clock } = scampi;
    const keep = { historyDays: 1, maxDeadDeliveries: 10 };
    const store = await openSqliteStore({ dataDir, keep, clock, logger: silentLogger });
    await use(store).finally(() => store.close());
  });

async function documentsIn(store, collection) {
  const documents = [];
  for await (const chunk of store.documents.all(collection)) documents.push(...chunk);
  return documents;
}

t.test('keeps rules, windows, intervals and silences through a kill', async (t) => {
  const env = testEnv({ SCAMPI_FACES: 'perseo,orion' });
  const killed = await serve(t, env);
  const server = { httpUrl: killed.httpUrl, api: killed.api };
  const { add, post, notify, write, sent, read } = await tenant(t, server);
  await add({
    name: 'window',
    text: `${SUM}#length(3) having count(*) = 3`,
    action: post('window ${total}'),
  });
  await add({ name: 'batch', text: `${SUM}#time_batch(10 min)`, action: post('batch ${total}') });
  await add({ name: 'resting', action: post('resting ${id}', { interval: 3_600_000 }) });
  await add({ name: 'silence', nosignal: SILENCE, action: post('silent ${id}') });
  await write(entity({ CO: 1 }, 'A'));
  await notify(entity({ CO: 2 }, 'B'));
  await killed.stop('SIGKILL');

  const scampi = await startFaces(t, env, { clock: new FakeClock(Date.now()) });
  Object.assign(server, { httpUrl: scampi.httpUrl, api: scampi.api });
  // A delivery that the kill has cut short comes twice.
  t.same([...new Set(await sent())], ['resting A', 'resting B']);
  await passMinutes(scampi, 3);
  t.same(await sent(), ['silent A', 'silent B']);
  await write(entity({ CO: 4 }, 'A'));
  t.same(await sent(), ['window 7']);
  await passMinutes(scampi, 7);
  t.same(await sent(), ['silent A', 'batch 7']);
  t.equal((await read('resting')).timesFired, 2);
});

t.test('catches up after a stop, and tells of no silence twice', async (t) => {
  const scampi = await startPerseo(t);
  const { add, post, write, sent, perseo } = await tenant(t, scampi);
  await add({ name: 'silence', nosignal: SILENCE });
  await add({ name: 'batch', text: `${SUM}#time_batch(5 min)`, action: post('batch ${total}') });
  await write(entity({ CO: 1 }, 'A'));
  await passMinutes(scampi, 2);
  await write(entity({ CO: 2 }, 'B'));
  t.same(await sent(), ['A']);
  const before = (await perseo.get('/rules')).body;
  await scampi.restart({}, () => scampi.clock.advance({ hours: 1 }));
  t.same((await perseo.get('/rules')).body, before);
  await scampi.clock.advance({ ms: 0 });
  t.same((await sent()).sort(), ['B', 'batch 3']);
});

t.test('keeps a window while the text stays, and leaves nothing of a removed rule', async (t) => {
  const scampi = await startPerseo(t);
  const { add, post, write, sent, perseo } = await tenant(t, scampi);
  const rule = await add({ text: `${SUM}#length(9)`, action: post('a ${total}', { interval: 1 }) });
  await write(entity({ CO: 1 }));
  await perseo.put('/rules/rule', { ...rule, action: post('b ${total}') });
  await write(entity({ CO: 2 }));
  await perseo.put('/rules/rule', { text: `${SUM}#length(8)`, action: post('c ${total}') });
  await write(entity({ CO: 4 }));
  t.same(await sent(), ['a 1', 'b 3', 'c 4']);
  await perseo.delete('/rules/rule');
  await withStore(scampi, async (store) => t.same(await documentsIn(store, 'rule-state'), []));
});

t.test('starts with a stored rule that it cannot read, and says so', async (t) => {
  const scampi = await startPerseo(t);
  const { add, read, perseo, notify, sent } = await tenant(t, scampi);
  await add();
  await withStore(scampi, async (store) => {
    const [{ key, record }] = await documentsIn(store, 'rules');
    const changed = { ...record, text: 'select' };
    await store.commit([{ kind: 'document-saved', collection: 'rules', key, record: changed }]);
  });
  t.match(await read(), { text: 'select', warning: /never fires.*column 7/ });
  await notify(entity({}, 'A'));
  await perseo.put('/rules/rule', { ...(await read()), text: on() });
  await notify(entity({}, 'B'));
  t.same(await sent(), ['B']);
});

t.test('with a failed commit', async (t) => {
  const scampi = await startPerseo(t);

  t.test('takes back a new, a replaced and a removed rule', async (t) => {
    const { add, post, notify, sent, perseo } = await tenant(t, scampi);
    const rule = await add({ text: `${SUM}#length(9)`, action: post('sum ${total}') });
    await notify(entity({ CO: 1 }));
    await sent();
    const before = (await perseo.get('/rules')).body;
    const answers = await whileDiskIsFull(async () => [
      await perseo.post('/rules', { ...rule, name: 'new' }),
      await perseo.put('/rules/rule', { ...rule, name: 'renamed', text: on() }),
      await perseo.delete('/rules/rule'),
    ]);
    for (const one of answers)
      t.match(one, { status: 503, body: { error: /disk is full/, data: null } });
    t.same((await perseo.get('/rules')).body, before);
    await notify(entity({ CO: 2 }));
    t.same(await sent(), ['sum 3']);
  });

  t.test('takes back what an event did to windows, intervals and counters', async (t) => {
    const { add, post, notify, write, sent, read } = await tenant(t, scampi);
    await add({ name: 'sliding', text: `${SUM}#length(3)`, action: post('sliding ${total}') });
    await add({ name: 'batch', text: `${SUM}#length_batch(3)`, action: post('batch ${total}') });
    await add({ text: on('CO > 2'), action: post('resting', { interval: 60_000 }) });
    await notify(entity({ CO: 1 }), entity({ CO: 2 }));
    await sent();
    await whileDiskIsFull(async () => {
      await t.rejects(notify(entity({ CO: 100 }), entity({ CO: 200 })), /503/);
      await t.rejects(write(entity({ CO: 300 })), /503/);
    });
    t.has(await read(), { timesFired: 0, lastFired: null });
    await notify(entity({ CO: 4 }));
    t.same(await sent(), ['sliding 7', 'batch 7', 'resting']);
  });

  t.test('ends a batch and tells of a silence once the disk works again', async (t) => {
    const { add, post, notify, sent } = await tenant(t, scampi);
    await add({ name: 'silence', nosignal: SILENCE });
    await add({ name: 'batch', text: `${SUM}#time_batch(2 min)`, action: post('batch ${total}') });
    await notify(entity({ CO: 1 }));
    await scampi.clock.advance({ seconds: 119 });
    await whileDiskIsFull(async () => {
      await t.rejects(notify(entity({ CO: 2 })), /503/);
      await scampi.clock.advance({ seconds: 3 });
    });
    t.same(await sent(), []);
    await scampi.clock.advance({ seconds: 1 });
    t.same((await sent()).sort(), ['Spot1', 'batch 1']);
  });
});
