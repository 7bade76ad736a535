import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { basic } from '../../helpers/api.js';
import { faceApi } from '../../helpers/fiware.js';
import { startReceiver } from '../../helpers/receiver.js';
import { entity, on, startPerseo, tenant } from './helpers.js';

const PASSWORD = 'a password of an account';
const outside = await startReceiver(t);
outside.respond = ({ body }, response) =>
  response.end(JSON.stringify(body ? { result: body.actions.map(() => true) } : { id: 'admin' }));
const scampi = await startPerseo(t, {
  SCAMPI_USERINFO_URL: outside.url,
  SCAMPI_PDP_URL: outside.url,
});

async function account(name, role, services) {
  await scampi.api.post('/api/accounts', { name, password: PASSWORD, role, services });
  return { authorization: basic(name, PASSWORD) };
}

t.test(
  'lets a viewer read and try, an operator write, and neither in another tenant',
  async (t) => {
    const { perseo, add, service } = await tenant(t, scampi);
    const rule = await add();
    const callers = [
      await account('viewer', 'viewer', [service]),
      await account('operator', 'operator', [service]),
      await account('stranger', 'operator', ['other']),
    ];
    const cases = [
      ['get', '/rules', undefined, [200, 200, 403]],
      ['get', '/perseo-core/rules/rule', undefined, [200, 200, 403]],
      ['post', '/try', { rule, event: {} }, [200, 200, 403]],
      ['put', '/rules/rule', rule, [403, 200, 403]],
      ['put', '/perseo-core/rules', [rule], [403, 200, 403]],
      ['post', '/m2m/vrules', { name: 'visual', cards: [] }, [403, 200, 403]],
      ['post', '/notices', { data: [] }, [403, 200, 403]],
      ['post', '/perseo-core/events', {}, [403, 200, 403]],
      ['delete', '/rules/rule', undefined, [403, 200, 403]],
      ['put', '/admin/log?level=debug', undefined, [403, 403, 403]],
    ];
    for (const [verb, path, body, statuses] of cases) {
      const got = [];
      for (const caller of callers) got.push((await perseo[verb](path, body, caller)).status);
      t.same(got, statuses, `${verb} ${path}`);
    }
  },
);

t.test('judges a flat event by the tenant that its fields name', async (t) => {
  const { add, sent, service } = await tenant(t, scampi);
  await add();
  const caller = await account('local', 'operator', ['default']);
  const { status } = await faceApi(scampi, '/perseo').post(
    '/perseo-core/events',
    { service },
    caller,
  );
  t.same([status, await sent()], [403, []]);
});

t.test('acts only while the account that saved it may write', async (t) => {
  const { perseo, add, notify, sent, read, service } = await tenant(t, scampi);
  await add({}, await account('sam', 'operator', [service]));
  const fired = (id) => notify(entity({}, id)).then(sent);
  t.same(await fired('A'), ['A']);
  await scampi.api.patch('/api/accounts/sam', { role: 'viewer' });
  t.same(await fired('B'), []);
  t.match(await read(), { timesFired: 1, lastError: /account sam.*save the rule again/ });
  await scampi.api.patch('/api/accounts/sam', { role: 'operator' });
  t.same(await fired('C'), ['C']);
  await scampi.api.delete('/api/accounts/sam');
  t.same(await fired('D'), []);
  await perseo.put('/rules/rule', await read());
  t.same(await fired('E'), ['E']);
});

t.test("lends a decision point's caller no account of the same name, and warns it", async (t) => {
  const { add, post, notify, sent, orion } = await tenant(t, scampi);
  const action = [post(), { type: 'update', parameters: { name: 'seen', value: 'yes' } }];
  const { warning } = await add({ action }, { authorization: 'Bearer from-elsewhere' });
  t.match(warning, /update needs the rights of an account/);
  await notify(entity());
  t.same([await sent(), (await orion.get('/v2/entities')).body], [['Spot1'], []]);
});

t.test('shows no secret again, stores none in the clear, and keeps one for ***', async (t) => {
  const { perseo, add, notify, read, receiver } = await tenant(t, scampi);
  const secret = 'hush-hush';
  const host = '127.0.0.1';
  const port = Number(new URL(receiver.url).port);
  const keys = ['consumer_key', 'consumer_secret', 'access_token_key', 'access_token_secret'];
  const mail = { to: 'a@example.org', from: 'b@example.org' };
  const action = [
    ['post', { url: receiver.url, headers: { 'X-Auth-Token': secret } }],
    ['post', { url: `http://ana:${secret}@${receiver.host}/` }],
    ['email', { ...mail, smtp: { host, port, auth: { user: 'ana', pass: secret } } }],
    [
      'sms',
      { to: '1', sms: { URL: receiver.url, API_KEY: secret, API_SECRET: secret, from: '2' } },
    ],
    ['sms', { to: '1', smpp: { host, port, systemid: 'ana', password: 'hush-h', from: '2' } }],
    ['twitter', Object.fromEntries(keys.map((key) => [key, secret]))],
  ].map(([type, parameters]) => ({ type, template: 'text', parameters }));
  const rule = await add({ name: 'unfired', text: on('type = "Tried"'), action });
  const answers = [
    await perseo.get('/rules'),
    await perseo.get('/perseo-core/rules/unfired'),
    await perseo.post('/try', { rule, event: { type: 'Tried' } }),
    await perseo.post('/try', { rule: { ...rule, action }, event: { type: 'Tried' } }),
    await perseo.put('/rules/unfired', rule),
    await perseo.delete('/rules/unfired'),
  ];
  t.same(
    answers.map(({ status }) => status),
    Array(6).fill(200),
  );
  const inBasic = basic('ana', secret).slice(6);
  t.notMatch(JSON.stringify([rule, answers]), new RegExp(`hush-h|${inBasic}`));

  await add({ action: action[0] });
  await perseo.put('/rules/rule', await read());
  await notify(entity());
  t.equal((await receiver.next()).headers['x-auth-token'], secret);
  const files = readdirSync(scampi.dataDir).map((name) => join(scampi.dataDir, name));
  const stored = () => files.filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
  let bytes;
  await scampi.restart(
    {},
    () => (bytes = Buffer.concat(stored().map((file) => readFileSync(file)))),
  );
  t.same([bytes.includes('X-Auth-Token'), bytes.includes('hush-h')], [true, false]);
});
