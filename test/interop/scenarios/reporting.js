// The information reporting interface.
import { eventually } from '../../helpers/basics.js';
import { startReceiver } from '../../helpers/receiver.js';
import { ENDPOINT, valuesOf } from '../session.js';

const OBSERVE_CANCEL = 1;

const untilActive = ({ get }) =>
  eventually(async () => (await get('/observations')).some(({ status }) => status === 'ACTIVE'));

/** Cancels with a request that the client answers, and sees that a change stays unreported. */
async function cancel(t, session, path) {
  const { wire } = session;
  const { down } = await wire.during(() => session.delete(path));
  await eventually(() => wire.down.some(({ observe }) => observe === OBSERVE_CANCEL));
  t.ok(down.some(({ observe }) => observe === OBSERVE_CANCEL));
  const { up } = await wire.during(() => session.count());
  t.same(
    up.filter(({ observe }) => observe !== undefined),
    [],
  );
  t.same(await session.get('/observations'), []);
}

/** Has the counter raised, and waits for a delivery of the new value that `valueIn` finds. */
async function deliveryOfCount(session, receiver, valueIn) {
  const value = await session.count();
  const call = await eventually(
    () => receiver.calls.find(({ body }) => valueIn(body) === value),
    `a delivery of ${value}`,
  );
  return { value, body: call.body };
}

export const reportingScenarios = [
  {
    title: 'observes a resource, and cancels (int-301) (int-303)',
    async run(t, session) {
      const { path } = session.client.counter;
      const receiver = await startReceiver(t);
      await session.post(`${path}/observe`, { durl: receiver.url });
      await untilActive(session);
      const { value, body } = await deliveryOfCount(session, receiver, (one) => Number(one.value));
      t.hasStrict(body, { eid: ENDPOINT, url: path.slice(1) });
      t.equal(await session.cached(path), value);
      await cancel(t, session, `${path}/observe?wait=true`);
    },
  },
  {
    title: 'a composite observer posts its outputPacket once the threshold is passed',
    async run(t, session) {
      const { path } = session.client.counter;
      const receiver = await startReceiver(t);
      const threshold = await session.read(path);
      await session.post(`${path}/co`, {
        threshold,
        op: '>',
        durl: receiver.url,
        outputPacket: [
          { field: 'name', value: '$eID' },
          { field: 'level', value: '$value' },
        ],
      });
      await untilActive(session);
      await session.count();
      t.strictSame((await receiver.next()).body, { name: ENDPOINT, level: threshold + 1 });
      await cancel(t, session, `${path}/observe?wait=true`);
    },
  },
  {
    title: 'observes several paths as one, and cancels (int-304) (int-305)',
    needs: ['composite'],
    async run(t, session) {
      const { counter, manufacturer } = session.client;
      const receiver = await startReceiver(t);
      const route = `/composite/observe?paths=${counter.path},/3/0/0`;
      await session.post(`${route}&cburl=${receiver.url}`);
      await receiver.next();
      const valueIn = (results) => valuesOf(results)[counter.path];
      const { value, body } = await deliveryOfCount(session, receiver, valueIn);
      t.strictSame(valuesOf(body), { [counter.path]: value, '/3/0/0': manufacturer });
      await cancel(t, session, route);
    },
  },
  {
    title: 'stores a value that the client sends (int-306)',
    needs: ['send'],
    alone: true,
    async run(t, session) {
      const { client, wire, cached } = session;
      await session.start();
      t.equal(await cached('/3/0/0'), undefined);
      // An answer shows that the client has taken in its 2.01.
      await session.get('/1');
      session.program.type(client.commands.send('/3/0/0'));
      t.equal(await eventually(() => cached('/3/0/0')), client.manufacturer);
      t.ok(wire.up.some(({ uriPath }) => uriPath?.at(-1) === 'dp'));
    },
  },
  {
    title: 'an observation outlasts a restart of the server',
    async run(t, session) {
      const { client, scampi, wire, get } = session;
      const { path } = client.counter;
      const receiver = await startReceiver(t);
      await session.post(`${path}/observe`, { durl: receiver.url });
      await untilActive(session);
      const { registrationId } = await get('');
      const { down } = await wire.during(async () => {
        await scampi.restart();
        await deliveryOfCount(session, receiver, ({ value }) => Number(value));
      });
      t.same(
        down.filter(({ observe }) => observe !== undefined),
        [],
        'with no new Observe',
      );
      t.equal((await get('')).registrationId, registrationId);
      await cancel(t, session, `${path}/observe?wait=true`);
    },
  },
];
