import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { AS_ADMIN } from '../../helpers/api.js';
import { tempFolder } from '../../helpers/basics.js';
import { startScampi } from '../../helpers/scampi.js';
import { answerLook, imageOf, LINKS, startCampaign, startPull, takeUri } from './setup.js';

const folder = tempFolder();
const SELF_SIGNED =
  'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=scampi -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem';
const skip =
  spawnSync('openssl', SELF_SIGNED.split(' '), { cwd: folder }).error && 'openssl is missing';

/** The Package URI that a new device gets from a campaign of its own. */
async function uriOf(scampi, name, body, image = imageOf(100)) {
  const device = await scampi.registered(name, { links: LINKS });
  await startCampaign(scampi, image, { targets: [name], ...body });
  await answerLook(device, 0, 0);
  return takeUri(device);
}

t.test("a campaign's host comes before the public host, with its port if any", async (t) => {
  const scampi = await startScampi(t, { SCAMPI_PUBLIC_HOST: 'public.example' });
  const [coap, http] = [scampi.coapUrl, scampi.httpUrl].map((url) => new URL(url).port);
  for (const [delivery, host, origin] of [
    ['coap', 'fw.example', `coap://fw.example:${coap}`],
    ['coap', ' fw.example:15683 ', 'coap://fw.example:15683'],
    ['coap', '2001:db8::1', `coap://[2001:db8::1]:${coap}`],
    ['coaps', '[2001:db8::1]:15684', 'coaps://[2001:db8::1]:15684'],
    ['http', '192.0.2.7', `http://192.0.2.7:${http}`],
    ['https', 'proxy.example:8443', 'https://proxy.example:8443'],
  ]) {
    const uri = await uriOf(scampi, `spot-${origin}`, { delivery, host });
    t.equal(`${uri.protocol}//${uri.host}`, origin);
    if (delivery === 'https') {
      const behindProxy = await fetch(scampi.httpUrl + uri.pathname);
      t.equal((await behindProxy.arrayBuffer()).byteLength, 100);
    }
  }
});

t.test('a host that devices could not use is refused', async (t) => {
  const scampi = await startScampi(t);
  for (const [delivery, host, message] of [
    ['push', 'fw.example', /"host" has no effect on a push/],
    ['https', 'fw.example', /"delivery" is https, but devices can use/],
    ['coap', 'coap://fw.example', /"host" must be a name or an address/],
    ['http', 'user@fw.example', /"host" must be a name or an address/],
    ['http', 'fw.example:65536', /"host" must be a name or an address/],
  ]) {
    await t.rejects(
      startCampaign(scampi, imageOf(100), { targets: ['spot-1'], delivery, host }),
      message,
    );
  }
});

t.test("an image is pulled over the server's own HTTPS", { skip }, async (t) => {
  const [certFile, keyFile] = ['cert.pem', 'key.pem'].map((name) => join(folder, name));
  const env = { SCAMPI_HTTPS_CERT_FILE: certFile, SCAMPI_HTTPS_KEY_FILE: keyFile };
  const scampi = await startScampi(t, env);
  async function call(url, options, body) {
    const sent = request(url, { ca: readFileSync(certFile), agent: false, ...options }).end(body);
    const [response] = await once(sent, 'response');
    return { status: response.statusCode, bytes: await buffer(response) };
  }
  scampi.api.post = async (path, body) => {
    const sent = Buffer.isBuffer(body) ? body : JSON.stringify(body);
    const options = { method: 'POST', headers: AS_ADMIN };
    const { status, bytes } = await call(scampi.httpUrl + path, options, sent);
    return { status, body: JSON.parse(bytes) };
  };
  const image = imageOf(5000);
  const uri = await uriOf(scampi, 'spot-1', { delivery: 'https' }, image);
  t.equal(uri.origin, scampi.httpUrl);
  t.strictSame(await call(uri), { status: 200, bytes: image });
  await t.rejects(uriOf(scampi, 'spot-2', { delivery: 'http' }), /"delivery" is http, but/);
});

t.test('a cancel breaks off an HTTP download under way', async (t) => {
  // More than the sockets can hold.
  const image = Buffer.alloc(32 * 1024 * 1024);
  const { campaign, uri } = await startPull(t, { delivery: 'http' }, { image });
  const response = await fetch(uri);
  await campaign.tell('cancel');
  await t.rejects(response.arrayBuffer(), /terminated/);
});
