import t from 'tap';
import { CommitWatch } from '#dist/server/fleet/events/commit-watch.js';
import { FleetEvents } from '#dist/server/fleet/events/fleet-events.js';
import { MAX_STREAMS, MAX_STREAMS_PER_CALLER } from '#dist/server/http/events/streams.js';
import { addAccount, bearer, PASSWORD } from '../enforcer/callers.js';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually } from '../helpers/basics.js';
import { serve } from '../helpers/command.js';
import { asSenml, asText, CHANGED, SPOT, startSpot } from '../helpers/homard.js';
import { startScampi, testEnv } from '../helpers/scampi.js';
import { openStore } from '../helpers/store.js';
import { openStream } from '../helpers/stream.js';

const EVENTS = '/api/events';
const date = '2026-03-02T09:15:00.000Z';
const send = (device, records) =>
  device.exchange({ code: '0.02', uriPath: ['dp'], ...asSenml(records) });

t.test("tells a device's life in its order", async (t) => {
  const scampi = await startScampi(t);
  const stream = await openStream(t, scampi, EVENTS, { ...AS_ADMIN, 'accept-encoding': 'gzip' });
  t.match(stream.response.headers['content-type'], /^text\/event-stream/);
  const eid = 'a\n\nevent: forged';
  const device = await scampi.registered(eid, { lt: 10 });
  await device.update();
  await send(device, [{ n: '/3/0/9', v: 80 }]);
  await scampi.clock.advance({ seconds: 11 });

  const profile = { lwM2MmVersion: '1.0', lifetime: 10, bindingMode: 'U', queueMode: false };
  const battery = { url: '/3/0/9', oID: 3, iID: 0, rID: 9, type: 'INTEGER', value: 80 };
  t.strictSame(await stream.take(4), [
    { $: 'register', eid, date, address: `/127.0.0.1:${device.port}`, ...profile },
    { $: 'update', eid, date },
    { $: 'value', eid, date, ...battery },
    { $: 'leave', eid, date: '2026-03-02T09:15:10.000Z', reason: 'expired' },
  ]);
});

t.test('tells nothing before its commit, and nothing of one that fails', async (t) => {
  const store = await openStore(t);
  const commits = new CommitWatch(store);
  const told = [];
  new FleetEvents(commits).listen((events) => told.push(...events.map((one) => one.endpoint)));
  const commit = (endpoint) =>
    commits.store.commit([
      { kind: 'value', endpoint, path: [3, 0, 9], type: 'INTEGER', value: 1, time: 1 },
    ]);
  const stored = commit('kept');
  t.strictSame(told, []);
  await stored;
  await store.close();
  await t.rejects(commit('lost'));
  t.strictSame([told, commits.totals.values], [['kept'], 1]);
});

t.test('filters by name, glob and kind, and refuses an unknown kind', async (t) => {
  const scampi = await startScampi(t);
  const stream = await openStream(t, scampi, `${EVENTS}?endpoint=a*&endpoint=c&kind=Leave,update`);
  for (const name of ['a1', 'b', 'c']) await (await scampi.registered(name)).deregister();
  t.match(await stream.take(2), [
    { $: 'leave', eid: 'a1', reason: 'deregistered' },
    { $: 'leave', eid: 'c' },
  ]);
  t.match(await scampi.api.get(`${EVENTS}?kind=values`), {
    status: 400,
    body: { message: /"kind"/ },
  });
});

t.test('follows the patterns of an account as they change', async (t) => {
  const scampi = await startScampi(t);
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['a*'] });
  const stream = await openStream(t, scampi, EVENTS, viewer);
  for (const name of ['b1', 'a1']) await scampi.registered(name);
  await scampi.api.patch('/api/accounts/vera', { endpoints: ['b*'] });
  for (const name of ['a2', 'b2']) await scampi.registered(name);
  t.match(await stream.take(2), [{ eid: 'a1' }, { eid: 'b2' }]);
});

t.test('a revoked token ends a stream at its next event or heartbeat', async (t) => {
  const scampi = await startScampi(t);
  await addAccount(scampi, 'vera', 'viewer', { endpoints: ['*'] });
  const login = await scampi.api.post('/api/login', { name: 'vera', password: PASSWORD });
  const headers = bearer(login.body.token);
  const busy = await openStream(t, scampi, EVENTS, headers);
  const quiet = await openStream(t, scampi, `${EVENTS}?kind=leave`, headers);
  await scampi.api.post('/api/logout', undefined, headers);
  await scampi.registered('a');
  await busy.closed();
  await scampi.clock.advance({ seconds: 15 });
  await quiet.closed();
  for (const { events } of [busy, quiet])
    t.strictSame(
      events.map(({ $ }) => $),
      ['ready', 'end'],
    );
  t.match(quiet.text, '\n: heartbeat\n');
});

t.test('shows no secret, and no outcome of a write to a viewer', async (t) => {
  const scampi = await startSpot(t, { links: '</3/0>,</5/0>,</11/0>' });
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['*'] });
  const forAdmin = await openStream(t, scampi, EVENTS);
  const forViewer = await openStream(t, scampi, EVENTS, viewer);
  const { api } = scampi;
  await scampi.answered(api.put(`${SPOT}/5/0/1`, { value: 'coap://hidden' }), { code: '4.00' });
  await scampi.answered(api.put(`${SPOT}/11/0/6`, { value: 'hunter2' }), CHANGED);
  await scampi.answered(api.get(`${SPOT}/11/0/6`), asText('hunter2'));

  t.match(await forAdmin.take(3), [
    { $: 'outcome', status: 'ERROR', outcome: { code: '4.00' } },
    { $: 'outcome', status: 'DONE', operation: 'write', outcome: { value: null } },
    { $: 'outcome', operation: 'read', resource: '/11/0/6', outcome: { value: null } },
  ]);
  t.strictSame(
    (await forViewer.take(3)).map((event) => 'outcome' in event),
    [false, false, true],
  );
  t.notMatch(forAdmin.text + forViewer.text, /hunter2|hidden/);
});

t.test('cuts off a reader that takes nothing, and goes on with the others', async (t) => {
  const scampi = await startSpot(t);
  const [slow, quick] = [await openStream(t, scampi, EVENTS), await openStream(t, scampi, EVENTS)];
  slow.response.pause();
  const count = 500;
  for (let sent = 0; sent < count; sent++) {
    await send(scampi.spot, [{ n: '/3/0/0', vs: 'x'.repeat(50_000) }]);
  }
  slow.response.resume();
  await slow.closed();
  t.ok(slow.events.length < count);
  t.equal((await quick.take(count)).length, count);
});

t.test(
  'limits the streams of a caller and of all, and frees the place of one that closes',
  async (t) => {
    const scampi = await startScampi(t);
    const open = (headers) => openStream(t, scampi, EVENTS, headers);
    const fill = async (headers) => [
      await open(headers),
      ...(await Promise.all(
        Array.from({ length: MAX_STREAMS_PER_CALLER - 1 }, () => open(headers)),
      )),
    ];
    const [first] = await fill(AS_ADMIN);
    t.match(await open(), { status: 429, text: /This caller/ });
    for (let count = 1; count < MAX_STREAMS / MAX_STREAMS_PER_CALLER; count++) {
      await fill(await addAccount(scampi, `v${count}`, 'viewer'));
    }
    const late = await addAccount(scampi, 'late', 'viewer');
    t.match(await open(late), { status: 429, text: /200 streams/ });
    first.close();
    t.ok(await eventually(async () => (await open(late)).status === 200));
  },
);

t.test('SIGTERM ends a stream, and then the process', async (t) => {
  const server = await serve(t, testEnv());
  const stream = await openStream(t, server, '/api/trace/spot-1');
  t.equal(await server.stop(), 0);
  t.strictSame(await stream.next(), { $: 'end', reason: 'The server is stopping' });
});
