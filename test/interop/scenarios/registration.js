// The registration interface.
import { eventually } from '../../helpers/basics.js';
import { ENDPOINT, LIFETIME_SECONDS } from '../session.js';
import { carryBytes } from './management.js';

const SMALL_BLOCK_BYTES = 64;

async function updatesAfter(t, { events }, cause) {
  const before = await events();
  await cause();
  await eventually(async () => (await events()).length > before.length);
  t.equal((await events()).at(-1), 'UPDATED');
}

export const registrationScenarios = [
  {
    title: 'registers (int-101)',
    async run(t, { client, get }) {
      const registration = await get('');
      t.hasStrict(registration, {
        endpoint: ENDPOINT,
        lwM2MmVersion: client.version,
        lifetime: LIFETIME_SECONDS,
        queueMode: false,
      });
      t.ok(registration.objectLinks.some(({ url }) => url === '/3/0'));
    },
  },
  {
    title: 'updates (int-102)',
    run: (t, session) =>
      updatesAfter(t, session, () => session.program.type(session.client.commands.update)),
  },
  {
    title: 'updates on the trigger (int-104)',
    needs: ['updateTrigger'],
    run: (t, session) =>
      updatesAfter(t, session, () => session.post(`${session.client.serverInstance}/8`)),
  },
  {
    title: 'updates with the lifetime that was written (int-107)',
    needs: ['lifetime'],
    async run(t, session) {
      const { client, get, put } = session;
      await updatesAfter(t, session, () => put(`${client.serverInstance}/1`, { value: 900 }));
      t.equal((await get('')).lifetime, 900);
    },
  },
  {
    // The last that shares a client.
    title: 'deregisters (int-103)',
    async run(t, { client, program, api, base, events }) {
      client.quit(program);
      await eventually(async () => (await api.get(base)).status === 404);
      t.equal((await events()).at(-1), 'DEREGISTRATION');
    },
  },
  {
    title: 'registers, answers and is written to in small blocks',
    alone: true,
    async run(t, session) {
      const { client, wire, get } = session;
      const { objectLinks } = await session.start({ blockBytes: SMALL_BLOCK_BYTES });
      t.ok(wire.up.some(({ uriPath, block1 }) => uriPath?.[0] === 'rd' && block1?.num > 0));
      t.ok(objectLinks.some(({ objectId }) => objectId === client.testObject.id));
      const { up, result } = await wire.during(() => get('/3/0'));
      t.equal(result[0].value, client.manufacturer);
      t.ok(up.some(({ block2 }) => block2?.num > 0));
      if (client.lacks.bytes) return;
      await client.prepare?.(session);
      t.equal((await carryBytes(t, session, 3000)).read, SMALL_BLOCK_BYTES);
    },
  },
  {
    title: 'registers, updates and deregisters under a prefix',
    needs: ['prefix'],
    alone: true,
    async run(t, session) {
      const { client, wire, read, events } = session;
      t.match((await session.start({ url: `${wire.url}/smartspot` })).prefix, /^\/?smartspot$/);
      t.equal(await read('/3/0/0'), client.manufacturer);
      session.program.type(client.commands.update);
      await eventually(async () => (await events()).includes('UPDATED'));
      client.quit(session.program);
      await eventually(async () => (await events()).includes('DEREGISTRATION'));
    },
  },
  {
    title: 'in queue mode, gets its requests when it wakes (int-109)',
    needs: ['queue'],
    alone: true,
    env: { SCAMPI_AWAKE_SECONDS: '2' },
    async run(t, session) {
      const { client, api, base, wire, registration } = session;
      t.equal((await session.start({ queueMode: true })).queueMode, true);
      await registration(({ asleep }) => asleep);
      const { result, down } = await wire.during(() => api.get(`${base}/3/0/0`));
      t.equal(result.status, 202);
      t.same(down, []);
      session.program.type(client.commands.update);
      const outcome = await eventually(
        async () => (await api.get(result.headers.get('location'))).body.outcome,
      );
      t.equal(outcome.value, client.manufacturer);
    },
  },
];
