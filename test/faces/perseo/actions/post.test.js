import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import t from 'tap';
import { oauthHeader } from '#dist/workers/channels/oauth.js';
import { startReceiver } from '../../../helpers/receiver.js';
import { startRules } from './helpers.js';

const [app, x] = [await startReceiver(t), await startReceiver(t)];
const rules = await startRules(t, { SCAMPI_TWITTER_URL: `${x.url}/2/tweets` });
const post = (parameters, template) => ({ type: 'post', template, parameters });

t.test('keeps values as data in the URL, the headers and JSON', async (t) => {
  await rules.add(
    'data',
    post({
      url: `${app.url}/spots/\${note}`,
      method: '${verb}',
      qs: { n: '${note}' },
      headers: { 'X-Note': '${note}', 'Fiware-Correlator': 'mine' },
      json: { co: '${CO}', text: 'is ${note}', none: '${missing}' },
    }),
  );
  await rules.fire('data', { CO: 2.5, verb: 'put', note: 'a/"&\r\nX: ${CO}' });
  const { method, url, headers, body } = await app.next();
  const encoded = 'a%2F%22%26%0D%0AX%3A%20%24%7BCO%7D';
  t.same([method, url], ['PUT', `/spots/${encoded}?n=${encoded}`]);
  t.equal(headers['x-note'], 'a/"&  X: ${CO}');
  t.match(headers['fiware-correlator'], /; perseocep=\d+$/);
  t.strictSame(body, { co: 2.5, text: 'is a/"&\r\nX: ${CO}', none: null });
});

t.test('escapes a template as its kind needs', async (t) => {
  const headers = { 'Content-Type': 'application/json' };
  await rules.add('json', post({ url: app.url, headers }, '{"a": "${v}", "b": ${v}}'));
  await rules.add('html', post({ url: app.url }, '<b>${v}</b>'));
  await rules.fire('json', { v: '","c":"' });
  t.strictSame((await app.next()).body, { a: '","c":"', b: '","c":"' });
  await rules.fire('html', { v: '<i>' });
  const html = await app.next();
  t.equal(html.body, '<b>&#60;i&#62;</b>');
  t.match(html.headers['content-type'], 'text/html');
});

t.test('sends nothing where a value would climb the path', async (t) => {
  await rules.add('climb', post({ url: `${app.url}/a/\${v}/b` }));
  await rules.fire('climb', { v: '..' });
  t.match(await rules.errorOf('climb'), /segment/);
  await rules.fire('climb', { v: 'fine' });
  t.equal((await app.next()).url, '/a/fine/b');
});

t.test('lets a value name a host and a port, and nothing more', async (t) => {
  const [host, port] = app.host.split(':');
  await rules.add('host', post({ url: 'http://${host}:${port}/in' }));
  await rules.fire('host', { host: `${app.host}/other#`, port });
  t.match(await rules.errorOf('host'), /host/);
  await rules.fire('host', { host, port: Number(port) });
  t.equal((await app.next()).url, '/in');
});

t.test('delivers any text as one value, also as a key', async (t) => {
  const parameters = { url: `${app.url}/x\${v}?q=\${v}`, headers: { 'X-V': '<${v}>' } };
  await rules.add('any', post({ ...parameters, json: { '${v}': 'is ${v}' } }));
  const awkward = [
    '__proto__',
    '$& $1',
    '%2e%2e',
    '\\"',
    '?#&=+',
    'año 🦐',
    '\0\u2028\x85',
    '\ud800',
  ];
  for (const v of [
    ...awkward,
    ...fc.sample(fc.string({ unit: 'binary' }), { seed: 8, numRuns: 20 }),
  ]) {
    await rules.fire('any', { v });
    const { url, headers, body } = await app.next();
    const { pathname, searchParams } = new URL(url, app.url);
    const whole = v.toWellFormed();
    t.strictSame(
      [pathname.split('/').map(decodeURIComponent), [...searchParams]],
      [['', `x${whole}`], [['q', whole]]],
    );
    t.strictSame(Object.entries(body), [[v, `is ${v}`]]);
    t.match(headers['x-v'], /^<.*>$/s);
  }
});

t.test('hides secrets, and keeps them only for the same URL', async (t) => {
  const url = `http://ana:pw@${app.host}/in`;
  await rules.add('secret', post({ url, headers: { 'X-Auth-Token': 'tok' } }, 'hi'));
  const [action] = [(await rules.read('secret')).action].flat();
  const shown = { url: `http://***@${app.host}/in`, headers: { 'X-Auth-Token': '***' } };
  t.strictSame(action, post(shown, 'hi'));
  const moved = await rules.replace('secret', post({ ...shown, url: `${app.url}/other` }));
  t.match(moved, { status: 400, body: { error: /same URL/ } });
  t.equal((await rules.replace('secret', action)).status, 200);
  await rules.fire('secret');
  t.match((await app.next()).headers, { 'x-auth-token': 'tok', authorization: 'Basic YW5hOnB3' });
});

t.test('refuses a wrong action by its cause', async (t) => {
  const mail = { to: 'a@example.org', from: 'b@example.org' };
  const email = (more) => ({ type: 'email', template: 'x', parameters: { ...mail, ...more } });
  const update = (more) => ({ type: 'update', parameters: { name: 'a', value: 1, ...more } });
  for (const [action, error] of [
    [{ type: 'constructor', parameters: {} }, /type must be one of/],
    [{ type: 'post' }, /parameters must be an object/],
    [post({ url: '${scheme}://127.0.0.1/' }), /http or https/],
    [
      [post({ url: app.url }), { ...post({ url: app.url }), interval: 'soon' }],
      /action 2: interval/,
    ],
    [email({ to: 'a@example.org b@example.org' }), /not one mail address/],
    [email({ from: undefined }), /from is missing/],
    [email({ smtp: { host: '${h}' } }), /smtp.host/],
    [email({ smtp: { host: '127.0.0.1', tls: {} } }), /"tls" is not supported/],
    [{ type: 'sms', template: 'x', parameters: { to: 'me' } }, /not one phone number/],
    [{ type: 'twitter', template: 'x', parameters: {} }, /consumer_key is missing/],
    ...['trust', 'service', 'subservice', 'externalCBUrl'].map((key) => [
      update({ [key]: 'x' }),
      new RegExp(`"${key}" is not supported`),
    ]),
    [update({ actionType: 'REPLACE' }), /actionType must be/],
    [update({ id: 'a', filter: { type: 'T' } }), /id or filter/],
    [update({ filter: { idPattern: '(' } }), /idPattern/],
  ]) {
    t.match(await rules.save('wrong', action), { status: 400, body: { error } });
  }
});

t.test('signs as the example in appendix A.5 of OAuth Core 1.0 does', async (t) => {
  const url = 'http://photos.example.net/photos?file=vacation.jpg&size=original';
  const keys = {
    consumer_key: 'dpf43f3p2l4k3l03',
    consumer_secret: 'kd94hf93k423kf44',
    access_token_key: 'nnch734d00sl2jdk',
    access_token_secret: 'pfkkdhi9sl3r4s00',
  };
  const once = { nonce: 'kllo9940pd9333jh', time: 1191242096_000 };
  const signature = 'oauth_signature="tR3%2BTy81lMeYAr%2FFid0kMTYa%2FWM%3D"';
  t.match(oauthHeader({ method: 'GET', url }, keys, once), signature);
});

t.test('signs each try of a tweet anew, and gives up one that X forbids', async (t) => {
  const parameters = {
    consumer_key: 'ck',
    consumer_secret: 'c!s',
    access_token_key: 'tk',
    access_token_secret: 'ts',
  };
  const rule = await rules.add('tweet', { type: 'twitter', template: 'CO "${CO}"', parameters });
  t.same(Object.values([rule.action].flat()[0].parameters), ['***', '***', '***', '***']);
  t.equal((await rules.replace('tweet', rule.action)).status, 200);
  const statuses = [503, 403];
  x.respond = (_call, response) => response.writeHead(statuses.shift()).end();
  await rules.fire('tweet', { CO: 3 });
  await rules.retry(await rules.failed(/503/));
  await rules.failed(/403/, 'dead');
  const nonces = x.calls.map(({ body, headers }) => {
    t.strictSame(body, { text: 'CO "3"' });
    const pairs = [...headers.authorization.matchAll(/(\w+)="([^"]*)"/g)];
    const { oauth_signature, ...fields } = Object.fromEntries(pairs.map((one) => one.slice(1)));
    const base = ['POST', `${x.url}/2/tweets`, new URLSearchParams(fields)].map(encodeURIComponent);
    const expected = createHmac('sha1', 'c%21s&ts').update(base.join('&')).digest('base64');
    t.equal(decodeURIComponent(oauth_signature), expected);
    return fields.oauth_nonce;
  });
  t.equal(new Set(nonces).size, 2);
});
