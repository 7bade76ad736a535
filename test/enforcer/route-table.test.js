// These walk the table of the running server, so that a later route falls under them unasked.
import t from 'tap';
import { AS_ADMIN } from '../helpers/api.js';
import { startReceiver } from '../helpers/receiver.js';
import { startScampi } from '../helpers/scampi.js';
import { openStream } from '../helpers/stream.js';
import { addAccount } from './callers.js';

const OPEN = [
  'GET /',
  'GET /api/fw/scampi_{token}',
  'GET /console/{file}',
  'GET /health',
  'POST /api/login',
];
const READING_POSTS = ['POST /api/packet-preview'];
const VIEWERS_OWN = [
  'DELETE /api/accounts/{name}/tokens/{id}',
  'POST /api/accounts/{name}/tokens',
  'POST /api/logout',
  'PUT /api/accounts/{name}/password',
];
/** Of the routes whose devices are named in the body. */
const BODIES = { 'POST /api/campaigns': ({ ep }) => ({ image: 'none', targets: [ep] }) };
const IDS = { objectId: 3, instanceId: 0, resourceId: 9, resourceInstanceId: 0, id: 1 };

const scampi = await startScampi(t, { SCAMPI_AUTO_OBSERVE: '' });
const routes = scampi.server.http.table().flatMap(({ method, path, settings }) =>
  (method === '*' ? ['GET', 'POST'] : [method.toUpperCase()]).map((verb) => ({
    verb,
    path,
    title: `${verb} ${path}`,
    isStream: settings.app?.produces === 'text/event-stream',
  })),
);

/** Calls each route. A parameter that is not given, and is no id, is `values.ep`. */
async function walk(headers, values, chosen = routes) {
  const answers = {};
  for (const { verb, path, title, isStream } of chosen) {
    const url = path.replace(
      /\{(\w+)[^}]*\}/g,
      (_, name) => values[name] ?? IDS[name] ?? values.ep,
    );
    if (isStream) {
      const stream = await openStream(t, scampi, url, headers);
      stream.close();
      answers[title] = { status: stream.status, text: stream.text };
      continue;
    }
    const answer = await scampi.server.http.inject({
      method: verb,
      url,
      headers,
      payload: BODIES[title]?.(values),
    });
    answers[title] = {
      status: answer.statusCode,
      count: answer.headers['x-total-count'],
      text: answer.payload,
    };
  }
  return answers;
}

const titlesWhere = (answers, fits) =>
  Object.keys(answers)
    .filter((title) => fits(answers[title], title))
    .sort();

/** A sleeping device with all that a route can show of one. Gives the values that name it. */
async function addDevice(ep) {
  const { api, clock } = scampi;
  const { host } = await startReceiver(t);
  await scampi.registered(ep, { b: 'UQ', lt: 1_000_000 });
  await clock.advance({ seconds: 93 });
  const answers = [
    await api.get(`/api/rest/${ep}/3/0/9?proto=http&cburl=${host}`),
    await api.post(`/api/rest/${ep}/3/0/9/co`, { proto: 'http', durl: host }),
    await api.put(`/api/hist/${ep}`, { cn: `The ${ep}` }),
    await api.put(`/api/bootstrap/${ep}`, {}),
    // Under its own name, credentials would end the registration in clear.
    await api.put(`/api/security/${ep}b`, {
      mode: 'psk',
      key: '00112233445566778899aabbccddeeff',
    }),
  ];
  const refused = answers.find(({ status }) => status >= 300);
  if (refused) throw new Error(refused.body.message);
  return { ep, requestId: answers[0].body.requestId };
}

const mine = await addDevice('mine-1');

t.test('without credentials, every route but a few open ones is a 401', async (t) => {
  t.ok(routes.length > 80);
  t.strictSame(
    titlesWhere(await walk({}, mine), ({ status }) => status !== 401),
    OPEN,
  );
});

t.test('a viewer changes nothing but its own password and tokens', async (t) => {
  const viewer = await addAccount(scampi, 'vera', 'viewer', { endpoints: ['*'], services: ['*'] });
  const changing = routes.filter(
    ({ verb, title }) => verb !== 'GET' && ![...OPEN, ...READING_POSTS].includes(title),
  );
  const allowed = async (name) =>
    titlesWhere(await walk(viewer, { ...mine, name }, changing), ({ status }) => status !== 403);
  t.strictSame(await allowed('vera'), VIEWERS_OWN);
  t.strictSame(await allowed('admin'), ['POST /api/logout']);

  const state = () =>
    Promise.all(
      ['/api/rest/mine-1/co', '/api/rest/mine-1/observations', '/api/hist', '/api/accounts'].map(
        async (path) => (await scampi.api.get(path)).body,
      ),
    );
  const before = await state();
  const answers = await walk(
    viewer,
    { ...mine, name: 'vera' },
    routes.filter(({ verb }) => verb === 'GET'),
  );
  t.strictSame(await state(), before, 'nor does a GET');
  t.strictSame(
    titlesWhere(
      answers,
      ({ status }, title) => status === 403 && /\/api\/(rest|hist|requests)/.test(title),
    ),
    [],
    'it reads all of its devices',
  );
});

t.test('an account sees nothing of an endpoint outside its patterns', async (t) => {
  const operator = await addAccount(scampi, 'otto', 'operator', { endpoints: ['mine-*'] });
  const absent = await walk(operator, { ep: 'hidden-1', requestId: 'none' });
  const hidden = await addDevice('hidden-1');
  const present = await walk(operator, hidden);

  t.strictSame(present, absent, 'no answer or count differs once the device exists');
  t.strictSame(
    titlesWhere(present, ({ text }) => text.includes('hidden-1')),
    [],
  );
  t.strictSame(
    titlesWhere(present, ({ status }, title) => status !== 403 && /\{(ep|requestId)\}/.test(title)),
    [],
  );
  const lists = routes.filter(({ verb, path }) => verb === 'GET' && !path.includes('{'));
  const showing = async (headers, name) =>
    titlesWhere(await walk(headers, {}, lists), ({ text }) => text.includes(name));
  t.strictSame(await showing(operator, 'mine-1'), ['GET /api/hist', 'GET /api/rest']);
  const forAdmin = await showing(AS_ADMIN, 'hidden-1');
  for (const list of ['bootstrap', 'hist', 'rest', 'security']) {
    t.ok(forAdmin.includes(`GET /api/${list}`), `the walk would have seen it in ${list}`);
  }
});
