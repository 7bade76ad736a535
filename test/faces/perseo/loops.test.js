import t from 'tap';
import { Cause } from '#dist/server/context/cause.js';
import { Chains } from '#dist/server/faces/perseo/engine/chains.js';
import { AS_ADMIN } from '../../helpers/api.js';
import { eventually, silentLogger } from '../../helpers/basics.js';
import { drained, entity, on, startPerseo, tenant } from './helpers.js';

const warnings = t.capture(silentLogger, 'warn');
const scampi = await startPerseo(t);
const logged = () =>
  warnings()
    .map(({ args }) => args)
    .filter(([details]) => details.rule);

const raising = (from, to) => ({
  name: from,
  text: `select ${from} + 1 as next from iotEvent(${from} >= 0)`,
  action: { type: 'update', parameters: { attributes: [{ name: to, value: '${next}' }] } },
});
const stopped = (read, name) => eventually(async () => (await read(name)).lastError);

t.test('stops two rules that trigger each other at depth 20, and logs why', async (t) => {
  const { add, read, orion, service } = await tenant(t, scampi);
  await add(raising('a', 'b'));
  await add(raising('b', 'a'));
  await orion.post('/v2/entities', entity({ a: 0 }), { 'fiware-correlator': 'root' });
  const reason = 'A loop of rules was stopped at depth 20';
  t.equal(await stopped(read, 'a'), reason);
  await drained(scampi);
  t.has((await orion.get('/v2/entities/Spot1?options=keyValues')).body, { a: 20, b: 19 });
  t.same(logged(), [[{ rule: 'a', service, correlator: 'root; perseocep=20' }, reason]]);

  await orion.patch(
    '/v2/entities/Spot1/attrs',
    { a: { value: 100 } },
    { 'fiware-correlator': 'root' },
  );
  await eventually(async () => (await read('b')).timesFired === 20, 'a new chain');
  await drained(scampi);
  t.equal(logged().length, 1);
});

t.test('ends a loop by itself where an update changes nothing', async (t) => {
  const { add, read, write } = await tenant(t, scampi);
  await add({ action: { type: 'update', parameters: { name: 'seen', value: 'yes' } } });
  await write(entity({ CO: 1 }));
  await drained(scampi);
  t.has(await read(), { timesFired: 2, lastError: null });
});

t.test('stops a loop that runs over HTTP', async (t) => {
  const { add, read, write, service } = await tenant(t, scampi);
  const parameters = {
    url: `${scampi.httpUrl}/orion/v2/entities/Spot1/attrs`,
    headers: { ...AS_ADMIN, 'fiware-service': service, 'fiware-correlator': 'anew' },
    json: { a: { value: '${next}' } },
  };
  await add({ ...raising('a', 'a'), action: { type: 'post', parameters } });
  await write(entity({ a: 0 }));
  t.match(await stopped(read, 'a'), /depth 20/);
  t.equal((await read('a')).timesFired, 20);
});

t.test("passes on its cause's correlator with the depth", async (t) => {
  const { add, perseo, receiver } = await tenant(t, scampi);
  await add({ text: on() });
  for (const [given, passed] of [
    ['c1', 'c1; perseocep=1'],
    ['c2; perseocep=3; cbnotif=1', 'c2; perseocep=4'],
  ]) {
    await perseo.post('/notices', { data: [entity()] }, { 'fiware-correlator': given });
    t.equal((await receiver.next()).headers['fiware-correlator'], passed);
  }
});

t.test('stops a chain after 10,000 actions beyond those of its first cause', async (t) => {
  const chains = new Chains();
  const many = (count, cause) => Array.from({ length: count }, () => chains.extend('city', cause));
  t.ok(many(12_000, new Cause('root')).every((link) => link.correlator));
  const refusal = 'A loop of rules was stopped after 10000 actions';
  t.same(many(10_002, new Cause('root; perseocep=1')).slice(-3), [
    { correlator: 'root; perseocep=2' },
    { refusal, isNew: true },
    { refusal, isNew: false },
  ]);
  t.ok(chains.extend('town', new Cause('root; perseocep=1')).correlator, 'in its tenant alone');
});

t.test('refuses a batch that could set off too many actions, and stores none of it', async (t) => {
  const { add, orion, post, write } = await tenant(t, scampi);
  await add({ text: on("type='Spot'"), action: Array.from({ length: 50 }, () => post()) });
  const batch = (type) => Array.from({ length: 1001 }, (_, at) => entity({}, `e${at}`, type));
  const { status, body } = await orion.post('/v2/op/update', {
    actionType: 'append',
    entities: batch('Spot'),
  });
  t.equal(status, 413);
  t.match(body.description, /rules 500000 times/);
  t.same((await orion.get('/v2/entities')).body, []);
  await t.resolves(write(...batch('Other')));
});
