import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { request as httpsRequest } from 'node:https';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { connect } from 'node:tls';
import t from 'tap';
import { RedisLink } from '#dist/workers/redis/redis-link.js';
import { answerLook, imageOf, LINKS, takeUri } from '../fleet/firmware/setup.js';
import { AS_ADMIN } from '../helpers/api.js';
import { eventually, tempFolder } from '../helpers/basics.js';
import { FakeClock } from '../helpers/clock.js';
import { clusterMissing, startServices } from '../helpers/cluster.js';
import { makeCertificate } from '../helpers/dtls.js';
import { startScampi } from '../helpers/scampi.js';
import { pskOf } from '../helpers/secure-device.js';
import { roaming } from './setup.js';

const MAX_BYTES = 8_000_000;
const UPLOAD = '/api/firmware?name=image';

function httpsEnv() {
  const { certPem, keyPem } = makeCertificate({ commonName: 'scampi' });
  const file = join(tempFolder(), 'both.pem');
  writeFileSync(file, certPem + keyPem);
  return { SCAMPI_HTTPS_CERT_FILE: file, SCAMPI_HTTPS_KEY_FILE: file };
}

/** The calls between nodes that have not ended. */
function watchCalls(t) {
  const open = new Set();
  const { call } = RedisLink.prototype;
  RedisLink.prototype.call = function (...parameters) {
    const result = call.apply(this, parameters).finally(() => open.delete(result));
    open.add(result);
    return result;
  };
  t.teardown(() => (RedisLink.prototype.call = call));
  return open;
}

t.test('requests that a node passes on, over HTTPS', { skip: clusterMissing }, async (t) => {
  const calls = watchCalls(t);
  const env = {
    ...(await (await startServices(t)).freshEnv()),
    ...httpsEnv(),
    SCAMPI_MAX_FIRMWARE_BYTES: String(MAX_BYTES),
  };
  const clock = new FakeClock();
  const far = await startScampi(t, env, { clock });
  const near = await startScampi(t, env, { clock });
  const farSockets = [];
  far.server.http.listener.on('secureConnection', (socket) => farSockets.push(socket));

  const open = (method, path, { headers, ...options } = {}) =>
    httpsRequest(near.httpUrl + path, {
      ...{ method, agent: false, rejectUnauthorized: false, ...options },
      headers: { ...AS_ADMIN, ...headers },
    }).on('error', () => {});
  const answerOf = async (request) => (await once(request, 'response'))[0];
  async function call(method, path, body, options) {
    const bytes = Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const response = await answerOf(open(method, path, options).end(bytes));
    const { statusCode: status, headers } = response;
    return { status, headers, body: JSON.parse((await text(response)) || 'null') };
  }
  /** Gives the socket, for what Node's client would not send. */
  async function sendRaw(line) {
    const { port } = new URL(near.httpUrl);
    const socket = connect({ host: '127.0.0.1', port, rejectUnauthorized: false });
    await once(socket, 'secureConnect');
    socket.write(`${line}\r\nHost: scampi\r\nAuthorization: ${AS_ADMIN.authorization}\r\n\r\n`);
    return socket;
  }
  t.afterEach(() =>
    eventually(
      () => calls.size === 0 && farSockets.every(({ destroyed }) => destroyed),
      'the end of all calls and sockets',
    ),
  );

  const image = imageOf(MAX_BYTES);
  const uploaded = await call('POST', `${UPLOAD}&version=2`, image);
  t.has(uploaded, { status: 201, body: { size: MAX_BYTES } });
  const device = await roaming(t, 'spot', far, { links: LINKS });
  await call('POST', '/api/campaigns', {
    image: uploaded.body.id,
    targets: ['spot'],
    delivery: 'https',
  });
  await answerLook(device, 0, 0);
  const download = (await takeUri(device)).pathname;
  await answerLook(device, 1, 0);

  t.test('a download comes whole, in a range, or as its headers', async (t) => {
    t.ok((await buffer(await answerOf(open('GET', download).end()))).equals(image));
    const part = await answerOf(open('GET', download, { headers: { range: 'bytes=10-19' } }).end());
    t.strictSame([part.statusCode, await buffer(part)], [206, image.subarray(10, 20)]);
    const headers = { 'content-length': String(MAX_BYTES) };
    t.has(await call('HEAD', download), { status: 200, headers, body: null });
  });

  t.test('an upload is invited only if it will be taken', async (t) => {
    async function offer(size, headers) {
      let isInvited = false;
      const expecting = { expect: '100-continue', 'content-length': size, ...headers };
      const request = open('POST', UPLOAD, { headers: expecting }).on('continue', () => {
        isInvited = true;
        request.end(Buffer.alloc(size));
      });
      const { statusCode } = await answerOf(request);
      request.destroy();
      return [statusCode, isInvited];
    }
    t.strictSame(await offer(100), [201, true]);
    t.strictSame(await offer(MAX_BYTES + 1), [413, false]);
    t.strictSame(await offer(100, { authorization: '' }), [401, false]);
  });

  t.test('an upload that is too large gets its refusal', async (t) => {
    for (const headers of [{}, { 'transfer-encoding': 'chunked' }]) {
      const answer = await call('POST', UPLOAD, Buffer.alloc(MAX_BYTES + 1_000_000), { headers });
      t.match(answer, { status: 413, body: { message: /An image may have/ } });
    }
  });

  t.test('a proxy that speaks HTTP/1.0 gets no chunks', async (t) => {
    const socket = await sendRaw('GET /api/trace/spot HTTP/1.0');
    let answer = '';
    socket.on('data', (bytes) => (answer += bytes));
    await eventually(() => answer.includes('event: ready'));
    socket.destroy();
    t.notMatch(answer, /chunked/i);
  });

  t.test("the audit has the caller's address, and the page's own origin is let in", async (t) => {
    const localAddress = process.platform === 'linux' ? '127.0.0.9' : '127.0.0.1';
    const options = { localAddress, headers: { origin: near.httpUrl } };
    t.equal((await call('PUT', '/api/security/other', pskOf('other'), options)).status, 200);
    const rows = (await call('GET', '/api/audit')).body.filter(({ verb }) => verb === 'PUT');
    t.has(rows, [{ account: 'admin', address: localAddress }]);
    t.equal(rows.length, 1);
  });

  t.test('a caller that hangs up leaves nothing behind', async (t) => {
    for (const path of ['/api/trace/spot', download]) {
      (await answerOf(open('GET', path).end())).destroy();
      (await sendRaw(`GET ${path} HTTP/1.1`)).end();
    }
    const before = farSockets.length;
    const upload = open('POST', '/api/firmware?name=half', { headers: { 'content-length': 2000 } });
    upload.write(Buffer.alloc(1000));
    await eventually(() => farSockets.length > before);
    upload.destroy();
    t.notMatch(JSON.stringify((await call('GET', '/api/firmware')).body), 'half');
  });

  t.test('an answer breaks off, and a stream ends, when the other node stops', async (t) => {
    const stalled = await answerOf(open('GET', download).end());
    const stream = text(await answerOf(open('GET', '/api/trace/spot').end()));
    await far.server.stop(0);
    t.match(await stream, 'event: ready');
    await t.rejects(buffer(stalled), { code: 'ECONNRESET' });
    await eventually(async () => (await call('GET', '/api/campaigns')).status === 200);
  });
});
