import { randomBytes } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import t from 'tap';
import { ADMIN_PASSWORD, AS_ADMIN, basic } from '../helpers/api.js';
import { startProxy } from './proxy-setup.js';

const AS_JSON = { ...AS_ADMIN, 'content-type': 'application/json' };

t.test('passes a listed call on, and its answer back', async (t) => {
  const { scampi, service, send } = await startProxy(t);
  const sent = randomBytes(3_000_000);
  const packed = gzipSync('moved');
  service.respond = (response) => {
    response.writeHead(302, 'Look There', {
      Location: '/elsewhere',
      'Set-Cookie': ['a=1', 'b=2'],
      'Content-Encoding': 'gzip',
      Connection: 'keep-alive, X-Hop',
      'X-Hop': 'one',
    });
    response.end(packed);
  };
  const answer = await send(
    'POST',
    '/lamps/lamp/L%207/run/on/?a=1&a=%2f+b',
    {
      ...AS_ADMIN,
      'X-MiXed': ['one', 'two'],
      'Content-Type': 'not a type',
      Cookie: 'broken cookie',
      Connection: 'close, X-Hop',
      'X-Hop': 'one',
      'X-Forwarded-For': 'made up',
    },
    sent,
  );

  const [call] = service.calls;
  t.equal(`${call.method} ${call.url}`, 'POST /lamp/L%207/run/on/?a=1&a=%2f+b');
  t.ok(call.body.equals(sent));
  t.ok(call.rawHeaders.includes('X-MiXed'));
  t.strictSame(call.headers, {
    host: `127.0.0.1:${service.port}`,
    connection: 'keep-alive',
    'x-mixed': 'one, two',
    'content-type': 'not a type',
    'content-length': '3000000',
    cookie: 'broken cookie',
    'x-forwarded-for': '127.0.0.1',
    'x-forwarded-host': new URL(scampi.httpUrl).host,
    'x-forwarded-proto': 'http',
    'x-forwarded-user': 'admin',
  });
  t.has(answer, { status: 302, statusMessage: 'Look There' });
  t.has(answer.headers, { location: '/elsewhere', 'set-cookie': ['a=1', 'b=2'] });
  t.notOk(answer.headers['x-hop']);
  t.ok(answer.body.equals(packed));
  t.equal(service.calls.length, 1, 'the redirect is not followed');
});

t.test('adds no compression, range, cache or security handling to an answer', async (t) => {
  const { service, send } = await startProxy(t);
  const text = 'x'.repeat(5000);
  service.respond = (response) =>
    response.setHeader('content-type', 'text/plain').setHeader('etag', '"a"').end(text);
  const asked = { 'accept-encoding': 'gzip', range: 'bytes=0-9', 'if-none-match': '"a"' };
  const answer = await send('GET', '/lamps/lamp/L7', { ...AS_ADMIN, ...asked });
  t.equal(answer.status, 200);
  t.equal(String(answer.body), text);
  t.equal(answer.headers['content-type'], 'text/plain');
  t.strictSame(Object.keys(answer.headers).sort(), [
    'connection',
    'content-length',
    'content-type',
    'date',
    'etag',
  ]);
  t.has(service.calls[0].headers, asked);
});

t.test('forwards nothing without credentials, or for a call that is not listed', async (t) => {
  const { service, send } = await startProxy(t);
  t.equal((await send('GET', '/lamps/lamp/L7')).status, 401);
  t.equal((await send('GET', '/lamps/a;b')).status, 401, 'before the path is checked');
  for (const call of [
    'GET /lamps',
    'GET /lamps/lamp',
    'PATCH /lamps/lamp/L7',
    'TRACE /lamps/usage',
  ]) {
    t.match(await send(...call.split(' '), AS_ADMIN), { status: 403, message: /not listed/ }, call);
  }
  t.equal((await send('GET', '/heaters/lamp/L7', AS_ADMIN)).status, 404);
  t.strictSame(service.calls, []);

  t.equal((await send('HEAD', '/lamps/lamp/L7', AS_ADMIN)).status, 200);
  t.equal(service.calls[0].method, 'HEAD');
});

t.test('picks the service from the normalised path, and sends that path', async (t) => {
  const { service, send } = await startProxy(t);
  for (const path of [
    '/site/../lamps/lamp/L7',
    '/site/%2e%2E/lamps/lamp/L7',
    '/site//.%2e/lamps/lamp/L7',
    '//lamps//lamp/./L7',
    '/../%6camps/lamp/L8/../L7',
    '/api/../lamps/lamp/L7',
  ]) {
    t.equal((await send('GET', path)).status, 401, path);
    t.equal((await send('GET', path, AS_ADMIN)).status, 200, path);
    t.equal(service.calls.pop().url, '/lamp/L7');
  }
  t.equal((await send('GET', '/site/../api/rest')).status, 401);
  t.equal((await send('GET', '/site//../elsewhere')).status, 404);
  t.strictSame(service.calls, []);

  await send('GET', '/site?a=1');
  await send('GET', '/site/a/b/..');
  t.strictSame(
    service.calls.map(({ url }) => url),
    ['/?a=1', '/a/'],
  );
});

t.test('refuses a path that services read in different ways', async (t) => {
  const { service, send } = await startProxy(t);
  for (const [id, message] of [
    ['a%2Fb', /encoded slash/],
    ['..%2fb', /encoded slash/],
    ['..\\..\\api', /backslash/],
    ['a%5cb', /backslash/],
    ['..;a', /";"/],
    ['a%00', /control character/],
    ['a%0d%0a', /control character/],
    ['a%zz', /escape/],
    ['a%c0%af', /escape/],
    ['a?b#&c', /"#"/],
  ]) {
    for (const name of ['lamps', 'site']) {
      t.match(await send('GET', `/${name}/lamp/${id}`, AS_ADMIN), { status: 400, message }, id);
    }
  }
  t.strictSame(service.calls, []);
  t.match(await send('GET', '/api/rest/a%2Fb', AS_ADMIN), { status: 404, message: /a\/b/ });
});

t.test('names the value that a call lacks', async (t) => {
  const { service, send } = await startProxy(t);
  t.has(await send('GET', '/lamps/usage?lamp=a&lamp=b', AS_ADMIN), {
    status: 400,
    message: '"query.lamp" is given twice',
  });
  t.has(await send('POST', '/lamps/schedule', AS_JSON, '{"lamp": {}}'), {
    status: 400,
    message: '"body.lamp.id" is missing',
  });
  t.strictSame(service.calls, []);
});

t.test('holds a body that the action reads, up to 1 MiB', async (t) => {
  const { service, send } = await startProxy(t);
  const body = '{ "lamp": {"id": "L7"}, "at": 1.0 }'.padEnd(1024 * 1024);
  for (const headers of [AS_JSON, { ...AS_JSON, 'transfer-encoding': 'chunked' }]) {
    t.equal((await send('POST', '/lamps/schedule', headers, body)).status, 200);
    t.ok(String(service.calls.pop().body) === body);
    for (const tooLong of [`${body} `, body.repeat(5)]) {
      t.equal((await send('POST', '/lamps/schedule', headers, tooLong)).status, 413);
    }
  }
  t.strictSame(service.calls, []);
});

t.test('keeps the end of a body marked, whatever the verb', async (t) => {
  const { service, send } = await startProxy(t);
  const body = 'GET /lamp/L8 HTTP/1.1\r\nHost: lamps\r\n\r\n';
  for (const method of ['GET', 'DELETE']) {
    for (const framing of [
      { 'transfer-encoding': 'chunked' },
      { 'content-length': body.length, connection: 'close, content-length' },
    ]) {
      await send(method, '/lamps/lamp/L7', { ...AS_ADMIN, ...framing }, body);
    }
  }
  t.strictSame(
    service.calls.map((call) => [call.url, String(call.body)]),
    Array(4).fill(['/lamp/L7', body]),
  );
});

t.test("passes on no account's password or token, and no made-up user", async (t) => {
  const { service, send } = await startProxy(t);
  const madeUp = { 'X-Forwarded-User': 'root', X_Forwarded_User: 'root' };
  for (const [name, user] of [
    ['lamps', 'admin'],
    ['site', undefined],
  ]) {
    const headers = { ...AS_ADMIN, ...madeUp, 'X-Auth-Token': 'scampi_secret' };
    await send('GET', `/${name}/lamp/L7?a=1&access_token=scampi_secret`, headers);
    const call = service.calls.pop();
    t.notMatch(JSON.stringify(call), /scampi_secret|Basic|root/, name);
    t.equal(call.headers['x-forwarded-user'], user);
    t.equal(call.url, '/lamp/L7?a=1');
  }
  await send('GET', '/site', { authorization: ['bearer  scampi_secret', AS_ADMIN.authorization] });
  t.notOk(service.calls.pop().headers.authorization);
});

t.test('leaves a whitelisted service its own logins', async (t) => {
  const { service, send } = await startProxy(t);
  for (const headers of [
    { authorization: 'Bearer theirs' },
    { 'x-auth-token': 'theirs' },
    ...Array(12).fill({ authorization: basic('admin', 'their password') }),
  ]) {
    t.equal((await send('OPTIONS', '/site/any/thing', headers)).status, 200);
    t.has(service.calls.pop().headers, headers);
  }
});

t.test('slows the guessing of passwords through a whitelisted service', async (t) => {
  const { scampi, send } = await startProxy(t);
  const guess = (password) => send('GET', '/site', { authorization: basic('admin', password) });
  for (let count = 0; count < 10; count++) await guess(`guess ${count}`);
  t.has(await guess(ADMIN_PASSWORD), { status: 429, headers: { 'retry-after': '60' } });
  t.equal((await scampi.api.get('/api/rest')).status, 200, 'and locks nobody out');
  await scampi.clock.advance({ minutes: 1 });
  t.equal((await guess(ADMIN_PASSWORD)).status, 200);
});

t.test('answers a right password as a wrong one once a burst has passed the limit', async (t) => {
  const { scampi } = await startProxy(t);
  const head = (password) =>
    `GET /site HTTP/1.1\r\nHost: scampi\r\nAuthorization: ${basic('admin', password)}\r\n`;
  // 16 wait for their hash, and the rest find no room.
  const guesses = Array.from({ length: 31 }, (_, count) => `${head(`guess ${count}`)}\r\n`);
  const socket = connect(new URL(scampi.httpUrl).port, '127.0.0.1');
  socket.write(`${guesses.join('')}${head(ADMIN_PASSWORD)}Connection: close\r\n\r\n`);
  const answers = (await text(socket))
    .split('HTTP/1.1 ')
    .slice(1)
    .map((answer) => [parseInt(answer), /retry-after: (\d+)/i.exec(answer)?.[1]]);
  t.strictSame(answers[16], [429, '1']);
  t.strictSame(answers.slice(30), Array(2).fill([429, '60']));
});

t.test("keeps back a password in any spelling, from when it is an account's", async (t) => {
  const { scampi, service, send } = await startProxy(t);
  const passedOn = async (authorization) => {
    await send('GET', '/site', { authorization });
    return service.calls.pop().headers.authorization;
  };
  const sam = basic('sam', 'a long password');
  t.equal(await passedOn(sam), sam);
  await scampi.api.post('/api/accounts', {
    name: 'sam',
    password: 'a long password',
    role: 'viewer',
  });
  for (const spelling of [sam, sam.replace(' ', '\t'), sam.replace(/.{12}/, '$& ')]) {
    t.equal(await passedOn(spelling), undefined);
  }
});
