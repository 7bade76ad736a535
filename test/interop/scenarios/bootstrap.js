// The bootstrap interface, on the port that also takes the registration.
import { eventually } from '../../helpers/basics.js';
import { ENDPOINT, valuesOf } from '../session.js';

const ROUTE = `/api/bootstrap/${ENDPOINT}`;

async function configure({ api }, configuration) {
  const { status, body } = await api.put(ROUTE, configuration);
  if (status >= 300) throw new Error(body.message);
}

const ended = ({ api }) =>
  eventually(async () => {
    const { body } = await api.get(`${ROUTE}/status`);
    return body.status !== 'RUNNING' && body;
  });

/** Bootstraps once, and then again from the server's side with another lifetime. */
const serverInitiated = (method, origin, more = {}) =>
  async function run(t, session) {
    const { api, wire, read, registration } = session;
    await configure(session, { server: wire.url, lifetime: 400 });
    await session.start({ bootstrap: true });
    t.equal(await read('/1/0/1'), 400);
    await configure(session, { server: wire.url, lifetime: 500, ...more });
    t.equal((await api.post(`${ROUTE}/start`, { method })).status, 202);
    await registration(({ lifetime }) => lifetime === 500);
    const status = await ended(session);
    t.hasStrict(status, { status: 'DONE', origin });
    t.equal(await read('/1/0/1'), 500);
    return status;
  };

export const bootstrapScenarios = [
  {
    title: 'bootstraps with an empty configuration, and registers on the same port (int-0)',
    async run(t, session) {
      const { scampi, get } = session;
      await configure(session, {});
      t.equal((await session.start({ bootstrap: true, url: scampi.coapUrl })).lifetime, 300);
      t.hasStrict(await ended(session), {
        status: 'DONE',
        origin: 'client',
      });
      t.hasStrict(valuesOf(await get('/1')), { '/1/0/0': 1, '/1/0/1': 300, '/1/0/7': 'U' });
    },
  },
  {
    title: 'takes Bootstrap-Discover, -Delete, -Write and -Finish (int-4)',
    async run(t, session) {
      const { wire, get } = session;
      await configure(session, { server: wire.url, shortId: 7, pmin: 2, delete: ['/0', '/1'] });
      await session.start({ bootstrap: true });
      t.hasStrict(await ended(session), { status: 'DONE', origin: 'client' });
      const answerTo = ({ token }) =>
        wire.up.find((one) => one.code >= '2' && String(one.token) === String(token));
      const steps = wire.down.filter(({ code }) => /^0\.0[1-4]$/.test(code));
      t.same(
        steps.map((step) => `${step.code} ${step.uriPath?.[0] ?? ''} ${answerTo(step).code}`),
        ['0.01  2.05', '0.04 0 2.02', '0.04 1 2.02', '0.03 0 2.04', '0.03 1 2.04', '0.02 bs 2.04'],
      );
      t.hasStrict(valuesOf(await get('/1')), { '/1/0/0': 7, '/1/0/2': 2 });
    },
  },
  {
    title: 'fetches a Bootstrap-Pack (int-12)',
    needs: ['pack'],
    async run(t, session) {
      const { wire, read } = session;
      await configure(session, {
        server: wire.url,
        shortId: 9,
        lifetime: 450,
        securityInstance: 5,
      });
      t.equal((await session.start({ bootstrap: true })).lifetime, 450);
      t.same(
        wire.up.map(({ uriPath }) => uriPath?.[0]),
        ['bspack', 'rd'],
      );
      t.equal(await read('/1/0/0'), 9);
      await t.resolves(session.post('/1/0/9'), 'the bootstrap account is still there');
    },
  },
  {
    title: 'bootstraps again on the trigger, with a Bootstrap-Read (int-5) (int-8)',
    needs: ['trigger'],
    async run(t, session) {
      const status = await serverInitiated('trigger', 'client', { read: ['/1'] })(t, session);
      t.equal(valuesOf(status.read)['/1/0/1'], 400);
    },
  },
  {
    title: 'takes a bootstrap that it has not asked for',
    needs: ['direct'],
    run: serverInitiated('direct', 'server'),
  },
].map((scenario) => ({ ...scenario, alone: true }));
