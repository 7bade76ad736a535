import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { eventually, tempFolder } from '../helpers/basics.js';
import { startReceiver } from '../helpers/receiver.js';
import { apiAt, testEnv } from '../helpers/scampi.js';
import { keyedDevice } from '../helpers/secure-device.js';

const NAME = 'HOP001122334455';

/** Puts an installed `scampi` through what a new user does first. */
export async function checkMainJob(t, executable) {
  function start(...args) {
    const env = testEnv({ PATH: process.env.PATH });
    const child = spawn(executable, args, { env, cwd: tempFolder(), stdio: ['ignore', 'pipe', 2] });
    t.teardown(() => child.kill('SIGKILL'));
    return child;
  }
  const server = start('serve');
  let log = '';
  server.stdout.on('data', (text) => (log += text));
  const [ready] = await eventually(() => /^.*Scampi is ready.*$/m.exec(log), 'the server');
  const { httpUrl, coapUrl, coapsUrl } = JSON.parse(ready);
  const api = apiAt(() => httpUrl);

  start('simulate', '--server', coapUrl);
  await eventually(async () => (await api.get(`/api/hist/${NAME}/temp`)).body.values?.length);
  const receiver = await startReceiver(t);
  await api.get(`/api/rest/${NAME}/3/0/9?names=true&cburl=${receiver.url}`);
  t.match((await receiver.next()).body, { eid: NAME, name: 'Battery Level', value: Number });

  t.match(coapsUrl, /^coaps:/, 'DTLS is on');
  const device = await keyedDevice(t, { api, server: { coapsUrl } }, 'spot-1');
  await device.register('spot-1');
  t.match((await api.get('/api/rest/spot-1')).body, { securityMode: 'psk' });

  const page = await (await fetch(httpUrl)).text();
  const assets = [...page.matchAll(/(?:src|href)="([^"]+\.(?:js|css))"/g)].map(([, url]) => url);
  t.not(assets.length, 0, 'the console names its script');
  for (const asset of assets) t.equal((await fetch(new URL(asset, httpUrl))).status, 200, asset);

  t.equal((await api.get('/openapi.json')).status, 200);
  server.kill();
  t.strictSame(await once(server, 'exit'), [0, null]);
}
