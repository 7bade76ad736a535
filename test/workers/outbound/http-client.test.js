import t from 'tap';
import { AddressGuard } from '#dist/workers/outbound/address-guard.js';
import { HttpClient } from '#dist/workers/outbound/http-client.js';
import { FakeClock } from '../../helpers/clock.js';
import { startReceiver } from '../../helpers/receiver.js';

async function start(t, deny = [], timeoutMs = undefined) {
  const clock = new FakeClock();
  const client = new HttpClient({ guard: new AddressGuard(deny), clock, timeoutMs });
  t.teardown(() => client.close());
  const receiver = await startReceiver(t);
  const post = (url = receiver.url) => client.send({ method: 'POST', url, body: '{}' });
  return { clock, receiver, post };
}

t.test('uses one connection for calls in a row', async (t) => {
  const { receiver, post } = await start(t);
  receiver.respond = (_call, response) => response.end(`${response.socket.remotePort}`);
  const url = receiver.url.replace('127.0.0.1', 'localhost');
  const port = (await post(url)).body.toString();
  t.match(port, /^\d+$/);
  t.equal((await post(url)).body.toString(), port);
});

t.test('tries again at once after a reset, but only of a reused connection', async (t) => {
  const { receiver, post } = await start(t);
  receiver.respond = (_call, response) =>
    [2, 4].includes(receiver.calls.length) ? response.socket.resetAndDestroy() : response.end();
  await post();
  t.equal((await post()).status, 200);
  await t.rejects(post(), { message: 'The call failed (ECONNRESET)' });
  t.equal(receiver.calls.length, 4);
});

t.test('gives up after ten seconds', async (t) => {
  const { receiver, post, clock } = await start(t);
  receiver.respond = () => {};
  const outcome = post().catch((error) => error);
  await receiver.next();
  await clock.advance({ seconds: 10 });
  t.match(await outcome, { name: 'TimeoutError', message: 'No answer in 10 s' });
});

t.test('waits for as long as it is told', async (t) => {
  const { receiver, post, clock } = await start(t, [], 2500);
  receiver.respond = () => {};
  const outcome = post().catch((error) => error);
  await receiver.next();
  await clock.advance({ seconds: 2.5 });
  t.match(await outcome, { name: 'TimeoutError', message: 'No answer in 2.5 s' });
});

t.test('keeps the status of a reply that is too long or breaks off', async (t) => {
  const { receiver, post } = await start(t);
  for (const respond of [
    (_call, response) => response.write(Buffer.alloc(64 * 1024 + 1)),
    (_call, response) => response.write('half', () => response.socket.end()),
  ]) {
    receiver.respond = respond;
    const { status, body } = await post();
    t.strictSame([status, body], [200, undefined]);
  }
});

t.test('follows no redirect', async (t) => {
  const { receiver, post } = await start(t);
  receiver.respond = (_call, response) => response.writeHead(307, { location: '/other' }).end();
  t.equal((await post()).status, 307);
  t.equal(receiver.calls.length, 1);
});

t.test('reaches no denied address, by literal or by name', async (t) => {
  const { receiver, post } = await start(t, ['127.0.0.0/8', '::1/128']);
  for (const host of ['127.0.0.1', '0x7f.1', '[::ffff:127.0.0.1]', 'localhost']) {
    await t.rejects(post(receiver.url.replace('127.0.0.1', host)), { name: 'DeniedError' }, host);
  }
  t.equal(receiver.calls.length, 0);
});

t.test('refuses other schemes and credentials without quoting the URL', async (t) => {
  const { receiver, post } = await start(t);
  for (const url of ['data:,x', 'no url', `http://user:hunter2@${receiver.host}`]) {
    await t.rejects(post(url), {
      message: /^The URL must be http or https, with no credentials in it$/,
    });
  }
});
