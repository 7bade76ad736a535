import t from 'tap';
import { Database } from '#dist/db/postgres/database.js';
import { pruneLog } from '#dist/db/postgres/log.js';
import { eventually } from '../helpers/basics.js';
import { postgresMissing, startPostgres } from '../helpers/postgres.js';
import { queryAt } from '../helpers/store.js';
import { delivery, range, registered, reported } from './changes.js';
import { storedValues } from './inspect.js';
import { documentSaved, endSession, startNodes, startRelay } from './nodes.js';

const postgres = postgresMissing ? undefined : await startPostgres(t);
const test = (title, run) =>
  t.test(title, { skip: postgresMissing }, async (t) => run(t, await postgres.freshDatabase()));
const UNAVAILABLE = { name: 'UnavailableError' };
const recovered = (...nodes) => eventually(() => nodes.every((node) => !node.fault()));

/** Gives what lets it back in. */
async function cutOff(url, node, relay) {
  relay.isShut = true;
  await endSession(url, node);
  await eventually(() => node.fault());
  return () => (relay.isShut = false);
}

async function relayedNode(t, url) {
  const relay = await startRelay(t, url);
  return [...(await startNodes(t, relay.url, 'relayed')), relay];
}

test('hands the lead to one node, and ousts the old leader when it is back', async (t, url) => {
  const [old, relay] = await relayedNode(t, url);
  const others = await startNodes(t, url, 'b', 'c');
  t.strictSame(
    others.map(({ cluster }) => cluster.leaderId),
    [1, 1],
  );
  const letIn = await cutOff(url, old, relay);
  t.ok(old.cluster.isBehind);
  await eventually(() => others.every(({ cluster }) => cluster.leaderId > 1));
  const [leader, follower] = others[0].cluster.isLeader ? others : others.toReversed();
  t.equal(follower.cluster.leaderId, leader.cluster.nodeId);
  t.notOk(follower.cluster.isAlive(1));

  letIn();
  t.match(await eventually(() => old.ousted), /taken the lead/);
  t.notOk(old.cluster.isLeader);
  await t.rejects(old.commit([reported('x', 1, 1)]), { message: /has to start anew/ });
  await leader.close();
  await eventually(() => follower.cluster.isLeader);
});

test('ousts a node whose id another has taken meanwhile', async (t, url) => {
  const [first] = await startNodes(t, url, 'a');
  const [node, relay] = await relayedNode(t, url);
  await eventually(() => first.cluster.isAlive(2));
  const letIn = await cutOff(url, node, relay);
  await eventually(() => !first.cluster.isAlive(2));
  await startNodes(t, url, 'relayed');
  letIn();
  t.match(await eventually(() => node.ousted), /taken its id/);
});

test("applies a commit whose answer was lost as another's", async (t, url) => {
  const [node, relay] = await relayedNode(t, url);
  const [receipt, keys] = [{ high: 1, low: 2, messageId: 3 }, []];
  node.outbox.onAdded((added) => keys.push(...added));
  await node.commit([reported('x', 1, 1)]);
  relay.cutAfter = 'unanswered';
  const changes = [registered('x'), reported('x', 2, 2), delivery('d', 'unanswered')];
  await t.rejects(node.commit([...changes, { kind: 'receipt', receipt, time: 2 }]), UNAVAILABLE);
  await recovered(node);
  t.strictSame([node.told[0], node.receipts, keys], [changes[0], [{ ...receipt, time: 2 }], ['d']]);
  await node.commit([reported('x', 3, 3)]);
  t.strictSame([await storedValues(node, 'x'), node.cluster.isLeader], [[1, 2, 3], true]);
});

test('catches up on a long and large log after a break', async (t, url) => {
  const [writer] = await startNodes(t, url, 'a');
  const [node, relay] = await relayedNode(t, url);
  const letIn = await cutOff(url, node, relay);
  for (const n of range(210))
    await writer.commit([documentSaved(`${n}`, 'x'.repeat(n < 2 ? 4.3e6 : 1))]);
  letIn();
  await recovered(node);
  t.equal(node.told.map(({ key }) => key).join(), range(210).join());
});

test('prunes the old start of the log, and ousts a node that has missed it', async (t, url) => {
  const [writer] = await startNodes(t, url, 'a');
  const [node, relay] = await relayedNode(t, url);
  const database = new Database(url);
  t.teardown(() => database.close());
  async function leftAfterAging(condition) {
    await queryAt(url, `UPDATE log SET written_at = now() - interval '1 hour' WHERE ${condition}`);
    await pruneLog(database);
    return (await database.rows('SELECT position FROM log ORDER BY 1')).flat();
  }
  const letIn = await cutOff(url, node, relay);
  for (const n of range(4)) await writer.commit([reported('x', n, n)]);
  t.strictSame(await leftAfterAging('position <> 2'), [2, 3, 4]);
  t.strictSame(await leftAfterAging('true'), [4]);
  await writer.commit([reported('x', 4, 4)]);
  t.strictSame(await storedValues(writer, 'x'), range(5));
  letIn();
  t.match(await eventually(() => node.ousted), /longer than the log is kept/);
});

test('ousts a node whose database has gone back to an earlier state', async (t, url) => {
  const [node, relay] = await relayedNode(t, url);
  await node.commit([reported('x', 1, 1)]);
  const letIn = await cutOff(url, node, relay);
  await queryAt(url, 'DELETE FROM log WHERE position = 1');
  letIn();
  t.match(await eventually(() => node.ousted), /earlier state/);
});

test('refuses commits while the database is read-only, and recovers unasked', async (t, url) => {
  const [node] = await startNodes(t, url, 'a');
  async function setReadOnly(value) {
    await postgres.query(`ALTER SYSTEM SET default_transaction_read_only = ${value}`);
    await postgres.query('SELECT pg_reload_conf()');
  }
  await node.commit([reported('x', 1, 1)]);
  await setReadOnly('on');
  await eventually(() => node.commit([reported('other', 1, 1)]).catch(() => true));
  const refused = node.commit([reported('x', 2, 2)]);
  await Promise.all([
    t.rejects(refused, { ...UNAVAILABLE, message: /read-only/ }),
    t.resolves(node.cluster.caughtUp()),
  ]);
  t.match(node.fault(), /read-only/);
  t.strictSame(await storedValues(node, 'x'), [1]);
  await setReadOnly('off');
  await recovered(node);
  await node.commit([reported('x', 3, 3)]);
  t.strictSame(await storedValues(node, 'x'), [1, 3]);
});

test('rejects calls while PostgreSQL is away, and goes on as it was', async (t, url) => {
  const nodes = await startNodes(t, url, 'a', 'b');
  const [a, b] = nodes;
  await b.commit([reported('x', 1, 1)]);
  await storedValues(b, 'x');
  await postgres.stop({ crash: true });
  await eventually(() => a.fault() && b.fault());
  const atOnce = await Promise.race([
    b.commit([reported('x', 2, 2)]).catch((error) => error),
    new Promise(setImmediate),
  ]);
  t.match(atOnce, { ...UNAVAILABLE, message: /^PostgreSQL at 127.0.0.1/ });
  await t.rejects(storedValues(b, 'x'), UNAVAILABLE);

  await postgres.start();
  await recovered(a, b);
  await b.commit([reported('x', 3, 3)]);
  t.strictSame(await storedValues(a, 'x'), [1, 3]);
  await eventually(() => nodes.every(({ cluster }) => cluster.members.length === 2));
  t.strictSame(
    nodes.map(({ ousted, cluster }) => ousted ?? cluster.leaderId),
    [1, 1],
  );
});
