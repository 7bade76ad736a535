import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { server as hapiServer } from '@hapi/hapi';
import t from 'tap';
import { fetchInProcess } from '#dist/server/http/in-process.js';
import { eventually } from '../helpers/basics.js';

async function serving(t, handler, maxBytes = 4_000_000) {
  const server = hapiServer({ host: '127.0.0.1', port: 0 });
  server.route({
    method: '*',
    path: '/',
    handler,
    options: { payload: { parse: false, maxBytes } },
  });
  await server.start();
  t.teardown(() => server.stop());
  const target = { listener: server.listener, url: server.info.uri };
  return (init, path = '/') => fetchInProcess(target, path, init);
}

t.test('carries each kind of body there and back', async (t) => {
  const call = await serving(t, ({ payload }) => payload);
  const text = 'ü'.repeat(1_000_000);
  const blob = new Blob([text]);
  for (const body of [text, Buffer.from(text), await blob.arrayBuffer(), blob, blob.stream()]) {
    const response = await call({ method: 'DELETE', body, duplex: 'half' });
    t.ok((await response.text()) === text, body.constructor.name);
  }
});

t.test('gives an answer with no body, and a refusal of a large upload', async (t) => {
  const call = await serving(t, () => null, 10);
  t.match(await call(), { status: 204, body: null });
  t.equal((await call({ method: 'POST', body: Buffer.alloc(1_000_000) })).status, 413);
});

t.test('streams an endless answer, and tells the server when the reader leaves', async (t) => {
  let closed;
  const call = await serving(t, ({ raw }) => {
    closed = once(raw.res, 'close');
    const events = new PassThrough();
    events.write('first');
    return events;
  });
  const leavings = [(reader) => reader.cancel(), (_reader, controller) => controller.abort()];
  for (const leave of leavings) {
    const controller = new AbortController();
    const reader = (await call({ signal: controller.signal })).body.getReader();
    t.equal(String((await reader.read()).value), 'first');
    await leave(reader, controller);
    await closed;
  }
});

t.test('rejects with the reason of an abort, and for a path that is none', async (t) => {
  let isWaiting = false;
  const call = await serving(t, () => new Promise(() => (isWaiting = true)));
  const controller = new AbortController();
  const answer = call({ signal: controller.signal });
  await eventually(() => isWaiting);
  controller.abort(new Error('No longer wanted'));
  await t.rejects(answer, /No longer wanted/);
  await t.rejects(call({}, 'api/rest'), /starts with a slash/);
});
