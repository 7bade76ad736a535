import t from 'tap';
import { eventually } from '../../helpers/basics.js';
import { keyedDevice } from '../../helpers/secure-device.js';
import { answerLook, CHANGED, imageOf, LINKS, startOne, startPull } from './setup.js';

const blockOf = (device, { pathname }, num, size, more) =>
  device.exchange({
    code: '0.01',
    uriPath: pathname.slice(1).split('/'),
    block2: { num, size, more: false },
    ...more,
  });

/** A device that has its package, and the Execute that it has not answered. */
async function startExecute(t, body, result = 0) {
  const run = await startOne(t, body);
  await answerLook(run.device, 0, result);
  if (result !== 0) {
    t.equal((await run.device.serve(CHANGED)).path, '/5/0/1', 'the old result is reset');
    await answerLook(run.device, 0, result);
  }
  t.equal((await run.device.serve(CHANGED)).path, '/5/0/0');
  await answerLook(run.device, 2, result);
  const execute = await run.device.nextRequest();
  t.equal(execute.path, '/5/0/2');
  return { ...run, execute };
}

t.test(
  'F03: any block of a pulled image is served at any time, with one ETag (int-756)',
  async (t) => {
    const image = imageOf(800_000);
    const { scampi, device, campaign, uri } = await startPull(t, { delivery: 'coap' }, { image });
    const first = await blockOf(device, uri, 0, 64, { size2: 0 });
    t.has(first, { size2: 800_000, block2: { num: 0, size: 64, more: true } });
    t.strictSame(first.payload, image.subarray(0, 64));

    await scampi.clock.advance({ minutes: 10 });
    await scampi.restart();
    const late = await blockOf(device, uri, 4096, 64);
    t.ok(late.bytes.includes(Buffer.from('01000a', 'hex')), 'an option of three bytes');
    t.strictSame([late.etag, late.payload], [first.etag, image.subarray(262_144, 262_208)]);
    const last = await blockOf(device, uri, 781, 1024);
    t.strictSame([last.block2.more, last.payload], [false, image.subarray(799_744)]);
    t.equal((await blockOf(device, uri, 782, 1024)).code, '4.02');
    t.equal((await blockOf(device, { pathname: '/fw/guessed' }, 0, 64)).code, '4.04');

    t.equal((await scampi.api.delete(`/api/firmware/${campaign.imageId}`)).status, 409);
    await campaign.tell('cancel');
    t.equal((await blockOf(device, uri, 0, 64)).code, '4.04', 'the address ends with the update');
    t.has(await campaign.show(), { status: 'CANCELLED', counts: { cancelled: 1, active: 0 } });
    t.equal((await scampi.api.delete(`/api/firmware/${campaign.imageId}`)).status, 200);
  },
);

t.test('a coaps address is served over DTLS alone', async (t) => {
  const image = imageOf(100);
  const { scampi, device, uri } = await startPull(t, { delivery: 'coaps' }, { image });
  t.equal(uri.host, new URL(scampi.server.coapsUrl).host);
  t.equal((await blockOf(device, uri, 0, 1024)).code, '4.04');
  const secure = await keyedDevice(t, scampi, 'fetcher');
  t.strictSame((await blockOf(secure, uri, 0, 1024)).payload, image);
});

t.test('an HTTP address names the public host, needs no login, and takes ranges', async (t) => {
  const image = imageOf(5000);
  const env = { SCAMPI_PUBLIC_HOST: 'fw.example' };
  const { scampi, uri } = await startPull(t, { delivery: 'http' }, { image, env });
  t.equal(uri.host, `fw.example:${new URL(scampi.httpUrl).port}`);
  async function get(headers, path = uri.pathname) {
    const response = await fetch(scampi.httpUrl + path, { headers });
    return [response.status, Buffer.from(await response.arrayBuffer())];
  }
  t.strictSame(await get({ range: 'bytes=10-19' }), [206, image.subarray(10, 20)]);
  t.strictSame(await get({ range: 'bytes=4000-' }), [206, image.subarray(4000)]);
  t.strictSame(await get({ range: 'bytes=-5' }), [206, image.subarray(4995)]);
  t.strictSame(await get({ range: 'bytes=10-', 'if-range': '"other"' }), [200, image]);
  const whole = await fetch(scampi.httpUrl + uri.pathname);
  t.equal(whole.headers.get('content-length'), '5000', 'it is never compressed');
  await whole.arrayBuffer();
  t.equal((await get({ range: 'bytes=5000-' }))[0], 416);
  t.equal((await get({}, `${uri.pathname}x`))[0], 404);
});

t.test(
  'F04: a download that ends unseen in result 5 fails by its integrity check (int-776)',
  async (t) => {
    const { device, row, nextLook } = await startPull(t, { delivery: 'coap' });
    await nextLook();
    await answerLook(device, 0, 5);
    t.match(await row('FAILED'), { result: 5, reason: /integrity check/ });
  },
);

t.test('F04: an Execute that meets silence and a new Register is not sent again', async (t) => {
  const { device, row } = await startExecute(t);
  await device.deregister();
  await device.register('spot-1', { links: LINKS });
  await answerLook(device, 0, 1);
  t.has(await row('SUCCEEDED'), { result: 1, attempts: 1 });
  t.strictSame(device.untaken, []);
});

t.test(
  'after a restart an Execute is repeated only once the device is seen untouched',
  async (t) => {
    const { scampi, device } = await startExecute(t);
    await scampi.restart({}, () => scampi.clock.advance({ minutes: 2 }));
    await answerLook(device, 2, 0);
    t.equal((await device.nextRequest()).path, '/5/0/2');
  },
);

t.test('the result of an earlier update is not taken for success', async (t) => {
  const { scampi, device, execute, row } = await startExecute(t, { timeoutSeconds: 10 }, 1);
  device.reply(execute, CHANGED);
  await answerLook(device, 0, 1);
  await eventually(async () => (await row('UPDATING')).state === 0);
  await device.deregister();
  await scampi.clock.advance({ seconds: 11 });
  t.match(await row('FAILED'), { reason: /did not come back in time/ });
});

t.test('a sleeper is sent nothing, and has no time-out, until it wakes', async (t) => {
  const body = { paused: true, timeoutSeconds: 10 };
  const { scampi, device, campaign, row } = await startOne(t, body, { register: { b: 'UQ' } });
  await scampi.clock.advance({ seconds: 93 });
  await campaign.tell('resume');
  await scampi.clock.advance({ hours: 1 });
  t.has(await row('PENDING'), { waiting: 'asleep' });
  t.strictSame(device.untaken, []);
  await device.update();
  await answerLook(device, 0, 0, '2.0.0');
  t.match(await row('SKIPPED'), { reason: /this version already/ });
});

t.test('a pause holds the Execute back', async (t) => {
  const { scampi, device, campaign, row, nextLook } = await startPull(t, { delivery: 'coap' });
  await campaign.tell('pause');
  await nextLook();
  await answerLook(device, 2, 0);
  await row('DOWNLOADED');
  await scampi.clock.advance({ hours: 2 });
  await device.sync();
  t.strictSame(device.untaken, []);
  await campaign.tell('resume');
  await answerLook(device, 2, 0);
  t.equal((await device.nextRequest()).path, '/5/0/2');
});

t.test('a download that a reboot loses is begun anew, and fails the third time', async (t) => {
  const { device, row } = await startPull(t, { delivery: 'coap' });
  for (const isLast of [false, false, true]) {
    await device.register('spot-1', { links: LINKS });
    await answerLook(device, 0, 0);
    if (isLast) break;
    t.equal((await device.serve(CHANGED)).path, '/5/0/1');
    await answerLook(device, 1, 0);
    await device.sync();
  }
  t.match(await row('FAILED'), { attempts: 3, reason: /broke off 3 times/ });
});

t.test('no more devices are under way than the concurrency allows', async (t) => {
  const body = { targets: ['spot-1', 'spot-2'], concurrency: 1 };
  const { scampi, device } = await startOne(t, body);
  const second = await scampi.registered('spot-2', { links: LINKS });
  await second.sync();
  t.strictSame(second.untaken, []);
  await answerLook(device, 0, 0, '2.0.0');
  t.equal((await second.nextRequest()).path, '/5/0/3');
});
