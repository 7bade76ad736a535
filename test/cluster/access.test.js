import t from 'tap';
import { startRelay } from '../db/nodes.js';
import { addAccount, bearer, byPassword, PASSWORD, statusFor } from '../enforcer/callers.js';
import { eventually } from '../helpers/basics.js';
import { clusterMissing } from '../helpers/cluster.js';
import { dtlsMissing } from '../helpers/dtls.js';
import { asText, asTlv, CHANGED } from '../helpers/homard.js';
import { startScampi } from '../helpers/scampi.js';
import { pskOf, secureDevice } from '../helpers/secure-device.js';
import { eventsOf, holdCommits, roaming, startPair } from './setup.js';

const WELL = `<LWM2M><Object><Name>Well</Name><ObjectID>32769</ObjectID>
<MultipleInstances>Single</MultipleInstances><Resources><Item ID="1"><Name>Depth</Name>
<Operations>R</Operations><MultipleInstances>Single</MultipleInstances><Type>Integer</Type>
</Item></Resources></Object></LWM2M>`;
const BRIEF = { discover: false, delete: [] };
const askFor = (name) => ({ code: '0.02', uriPath: ['bs'], uriQuery: [`ep=${name}`, 'pct=110'] });

t.test('what is set up at one node holds at the other', { skip: clusterMissing }, async (t) => {
  const nodes = await startPair(t);
  const [first, second] = nodes;
  const overDtls = (title, body) => t.test(title, { skip: dtlsMissing }, body);
  const portOf = ({ server }) => Number(new URL(server.coapsUrl).port);

  t.test('accounts and tokens', async (t) => {
    const sam = await addAccount(second, 'sam', 'viewer');
    const { id, token } = (await first.api.post('/api/accounts/sam/tokens')).body;
    const login = await second.api.post('/api/login', { name: 'sam', password: PASSWORD });
    t.equal(await statusFor(first, sam), 200);
    t.equal(await statusFor(second, bearer(token), '/api/security'), 403);
    await first.api.patch('/api/accounts/sam', { role: 'admin' });
    t.equal(await statusFor(second, bearer(token), '/api/security'), 200);
    await second.api.delete(`/api/accounts/sam/tokens/${id}`);
    t.equal(await statusFor(first, bearer(token)), 401);

    t.equal(await statusFor(first, bearer(login.body.token)), 200);
    const password = 'another password of sam';
    await second.api.put('/api/accounts/sam/password', { password });
    t.equal(await statusFor(first, sam), 401);
    t.equal(await statusFor(first, bearer(login.body.token)), 401);
    t.equal(await statusFor(first, byPassword('sam', password)), 200);
    await second.api.delete('/api/accounts/sam');
    t.equal(await statusFor(first, byPassword('sam', password)), 401);
  });

  t.test('of two accounts of one name, made at once, one is refused', async (t) => {
    const account = { name: 'twin', password: PASSWORD, role: 'viewer' };
    const answers = await Promise.all(
      [first, second].map(({ api }) => api.post('/api/accounts', account)),
    );
    t.strictSame(answers.map(({ status }) => status).sort(), [201, 409]);
  });

  t.test('object definitions', async (t) => {
    const device = await roaming(t, 'well', second, { links: '</32769/0>' });
    async function depth() {
      const call = first.api.get(`${device.url}/32769/0/1`);
      await device.serve(asTlv('c2014142'));
      return (await call).body.value;
    }
    t.equal((await second.api.post('/api/objects', WELL)).status, 201);
    t.equal(await depth(), 0x4142);
    await first.api.delete('/api/objects/32769');
    t.equal(await depth(), '4142');
  });

  t.test('credentials put out a device in clear, and keep it out', async (t) => {
    const device = await roaming(t, 'plain', second);
    await first.api.put('/api/security/plain', pskOf('plain'));
    await eventually(async () => (await eventsOf(first, 'plain')).includes('DEREGISTRATION'));
    t.equal((await device.register('plain')).code, '4.03');
    t.equal((await second.api.put('/api/security/other', pskOf('plain'))).status, 409);
    await second.api.delete('/api/security/plain');
    await eventually(async () => (await device.register('plain')).code === '2.01');
  });

  t.test('they also put out one whose Register was stored as the connection broke', async (t) => {
    const { env, clock } = nodes;
    const relay = await startRelay(t, env.SCAMPI_DATABASE_URL);
    const third = await startScampi(t, { ...env, SCAMPI_DATABASE_URL: relay.url }, { clock });
    const hold = await holdCommits(nodes, third);
    relay.cutAfter = 'latecomer';
    const register = (await third.device()).register('latecomer');
    await hold.untilOneWaits();
    await first.api.put('/api/security/latecomer', pskOf('latecomer'));
    await hold.release();
    t.equal((await register).code, '5.03');
    await eventually(async () => (await third.api.get('/api/rest/latecomer')).status === 404);
    await clock.advance({ seconds: 5 });
    await eventually(async () => (await eventsOf(first, 'latecomer')).length === 2);
    t.equal((await first.api.get('/api/rest/latecomer')).status, 404);
    t.has(third.errors.splice(0), [{ message: 'Nothing can be stored' }]);
  });

  overDtls('a device with a key goes on after a new handshake, until its key goes', async (t) => {
    await second.api.put('/api/security/keyed', pskOf('keyed'));
    const device = await secureDevice(t, first, { psk: pskOf('keyed') });
    await device.register('keyed');
    await second.api.post('/api/rest/keyed/3/0/9/observe');
    const observe = await device.serve(asText('80', { observe: 1 }));
    await device.notify(observe, 2, '79');

    const stranger = await second.device();
    t.equal((await stranger.notify(observe, 3, '1')).type, 'RST', 'its token is no use in clear');
    await device.tunnel.handshake({ newPort: true, resume: true, serverPort: portOf(second) });
    t.equal((await device.notify(observe, 3, '78')).type, 'ACK');
    const call = first.api.get('/api/rest/keyed/3/0/0');
    await device.serve(asText('Acme'));
    t.equal((await call).body.value, 'Acme');
    for (const node of [first, second]) {
      await device.tunnel.handshake({ newPort: true, serverPort: portOf(node) });
      t.equal((await device.update()).code, '2.04');
    }

    await first.api.delete('/api/security/keyed');
    await eventually(() => !device.tunnel.isConnected);
    await eventually(async () => (await first.api.get('/api/rest/keyed')).status === 404);
    await t.rejects(device.tunnel.handshake({ newPort: true }), /handshake failed/);
  });

  overDtls('all nodes have one certificate', async (t) => {
    const certificateOf = async ({ api }) => (await api.get('/api/dtls')).body.certificate;
    t.ok(await certificateOf(first));
    t.strictSame(await certificateOf(second), await certificateOf(first));
  });

  t.test('a bootstrap runs at any node, and every node shows how far it is', async (t) => {
    const status = async () => (await first.api.get('/api/bootstrap/new-1/status')).body.status;
    await second.api.put('/api/bootstrap/new-*', BRIEF);
    t.equal((await second.api.get('/api/bootstrap/new-1/status')).body.configuration, 'new-*');
    const device = await second.device();
    t.equal((await device.exchange(askFor('new-1'))).code, '2.04');
    t.equal(await status(), 'RUNNING');
    for (const path of [/^\/0/, /^\/1/, '/bs']) t.match((await device.serve(CHANGED)).path, path);
    await eventually(async () => (await status()) === 'DONE');

    await first.api.delete('/api/bootstrap/new-*');
    t.equal((await second.api.get('/api/bootstrap/new-2/status')).status, 404);
    t.equal((await device.exchange(askFor('new-2'))).code, '4.00');
  });

  t.test("a bootstrap that a user starts comes from the device's node", async (t) => {
    const device = await roaming(t, 'old', second);
    await first.api.put('/api/bootstrap/old', BRIEF);
    t.equal((await first.api.post('/api/bootstrap/old/start')).status, 202);
    for (let step = 0; step < 3; step++) await device.serve(CHANGED);
    await eventually(
      async () => (await first.api.get('/api/bootstrap/old/status')).body.status === 'DONE',
    );
  });

  overDtls('a key from a bootstrap at one node opens the other', async (t) => {
    await first.api.put('/api/bootstrap/given', BRIEF);
    await first.api.put('/api/security/given/bootstrap', pskOf('factory'));
    t.equal((await second.api.get('/api/security/given/bootstrap')).status, 200);
    const device = await secureDevice(t, second, { psk: pskOf('factory') });
    await device.exchange(askFor('given'));
    const records = JSON.parse((await device.serve(CHANGED)).payload);
    const bytes = (id) => Buffer.from(records.find(({ n }) => n === id).vd, 'base64url');
    await device.serve(CHANGED);
    await device.serve(CHANGED);
    await eventually(async () => (await first.api.get('/api/security/given')).status === 200);
    const psk = { identity: bytes('3').toString(), key: bytes('5').toString('hex') };
    t.equal((await (await secureDevice(t, first, { psk })).register('given')).code, '2.01');
  });
});
