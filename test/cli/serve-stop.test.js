import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { ADMIN_PASSWORD, basic } from '../helpers/api.js';
import { eventually, freeUdpPort } from '../helpers/basics.js';
import { serve } from '../helpers/command.js';
import { TestDevice } from '../helpers/device.js';
import { asText, CHANGED, SPOT } from '../helpers/homard.js';
import { startReceiver } from '../helpers/receiver.js';
import { testEnv } from '../helpers/scampi.js';

async function registered(t, server, name, options) {
  const device = await TestDevice.open(t, server);
  await device.register(name, options);
  return device;
}

t.test('SIGTERM lets a call in flight finish, and exits 0', async (t) => {
  const server = await serve(t, testEnv());
  const device = await registered(t, server, 'spot-1');
  const call = server.api.get(`${SPOT}/3/0/9`);
  const request = await device.nextRequest();
  const exited = server.stop();
  await eventually(() =>
    fetch(`${server.httpUrl}/health`).then(
      () => false,
      () => true,
    ),
  );
  device.reply(request, asText('80'));
  t.hasStrict(await call, { status: 200, body: { value: 80 } });
  t.equal(await exited, 0);
});

t.test(
  'after kill -9, all that was acknowledged is there, and no Execute is repeated',
  async (t) => {
    const env = testEnv({ SCAMPI_COAP_PORT: await freeUdpPort() });
    const receiver = await startReceiver(t);
    const before = await serve(t, env);
    const device = await registered(t, before, 'spot-1', { links: '</1/0>,</3/0>,</3303/0>' });
    const observe = await device.serve(asText('20', { observe: 1 }));
    const observer = { durl: `${receiver.url}/co`, threshold: '22', op: '>=' };
    await before.api.post(`${SPOT}/3303/0/5700/co`, observer);
    await device.notify(observe, 2, '21');
    await before.api.post(`${SPOT}/3/0/4?cburl=${receiver.url}/done`);
    await before.api.put(`${SPOT}/1/0/5?cburl=${receiver.url}/done`, { id: 5, value: 2 });
    const execute = await device.nextRequest();
    await before.stop('SIGKILL');

    const { api } = await serve(t, env);
    t.equal((await api.get(SPOT)).body.registrationId, device.id);
    t.strictSame((await api.get('/api/hist/spot-1/temp')).body.values, [20, 21]);
    const next = await device.take(({ type, id }) => type === 'CON' && id !== execute.id);
    t.strictSame(next.uriPath, ['1', '0', '5']);
    device.reply(next, CHANGED);
    t.match((await receiver.next()).body, { operation: 'execute', reason: /may have run/ });
    t.hasStrict((await receiver.next()).body, { url: '/1/0/5', value: 2 });
    await device.notify(observe, 3, '22');
    t.hasStrict(await receiver.next(), { url: '/co', body: { value: '22' } });
  },
);

t.test('no answer, log line or stored file holds a secret', async (t) => {
  const env = testEnv({ SCAMPI_LOG_LEVEL: 'trace' });
  const receiver = await startReceiver(t);
  receiver.respond = (_call, response) => response.writeHead(500).end();
  const server = await serve(t, env);
  const { api } = server;
  const device = await registered(t, server, 'spot-1', { links: '</3/0>,</12/0>' });
  const [password, key] = ['callback-password', 'the-wlan-key'];
  const callback = `cburl=${receiver.url}&cbauthusr=me&cbauthpass=${password}`;
  const wlan = { resources: [{ id: 18, value: key }] };

  const answers = [await api.put(`${SPOT}/12/0/18?${callback}`, { id: 18, value: key })];
  answers.push(await api.put(`${SPOT}/12/0?${callback}`, wlan));
  answers.push(await api.post(`${SPOT}/12?${callback}`, { id: 1, ...wlan }));
  answers.push(await api.get(`${SPOT}/requests`));
  for (let count = 0; count < 3; count++)
    t.match((await device.serve(CHANGED)).payload.toString(), key);
  const read = api.get(`${SPOT}/12/0/18`);
  await device.serve(asText(key));
  answers.push(
    await read,
    await api.post(`${SPOT}/3/0/9/co`, { durl: receiver.url, authUsr: 'me', authPass: password }),
    await api.post(`${SPOT}/3/0/9/co`, { durl: `http://me:${password}@${receiver.host}` }),
    await api.post(`${SPOT}/3/0/9/co`, `{"authPass": ${password}}`),
    await api.put(`${SPOT}/12/0/18`, { value: [key] }),
    await api.get(`${SPOT}/3/0/9?${callback}&proto=https`),
    await api.get(`${SPOT}/co`),
    await api.get(`/api/requests/${answers[0].body.requestId}`),
    await api.get('/api/rest/cached/spot-1/12'),
    await api.get('/api/hist/spot-1/12/0/18'),
  );
  t.equal((await receiver.next()).headers.authorization, basic('me', password));
  // A clean stop would fold the write-ahead log away.
  await server.stop('SIGKILL');

  const folder = env.SCAMPI_DATA_DIR;
  const files = readdirSync(folder, { withFileTypes: true }).filter((entry) => entry.isFile());
  const places = {
    answers: JSON.stringify([answers, receiver.calls.map(({ body }) => body)]),
    log: server.output,
    files: files.map(({ name }) => readFileSync(join(folder, name), 'latin1')).join(),
  };
  for (const [place, text] of Object.entries(places)) {
    t.ok(text.includes('spot-1'), `the ${place} are not empty`);
    const secrets = [password, key, ADMIN_PASSWORD, basic('me', password).slice('Basic '.length)];
    t.strictSame(
      secrets.filter((secret) => text.includes(secret)),
      [],
      place,
    );
  }
});
