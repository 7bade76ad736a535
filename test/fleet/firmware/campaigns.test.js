import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import t from 'tap';
import { startFleet } from '#dist/server/simulator/fleet.js';
import { systemClock } from '#dist/server/support/clock.js';
import { addAccount } from '../../enforcer/callers.js';
import { AS_ADMIN } from '../../helpers/api.js';
import { eventually, freeUdpPort } from '../../helpers/basics.js';
import { serve } from '../../helpers/command.js';
import { TestDevice } from '../../helpers/device.js';
import { startScampi, testEnv } from '../../helpers/scampi.js';
import { answerLook, campaignAt, CHANGED, imageOf, LINKS, startCampaign } from './setup.js';

async function simulate(t, options) {
  const scampi = await startScampi(t, { SCAMPI_AUTO_OBSERVE: '' }, { clock: systemClock });
  const fleet = await startFleet({ serverUrl: scampi.coapUrl, intervalSeconds: 0, ...options });
  t.teardown(() => fleet.stop());
  return { scampi, devices: fleet.devices };
}

const reaching = (campaign, status) =>
  eventually(async () => {
    const shown = await campaign.show();
    return shown.status === status && shown.counts.active === 0 && shown;
  }, status);

for (const [delivery, size, count, id] of [
  ['push', 1_200_000, 1, 'int-770'],
  ['coap', 40_000, 3, 'int-770'],
  ['http', 200_000, 3, 'int-771'],
]) {
  t.test(`simulated devices take an image by ${delivery} (${id})`, async (t) => {
    const { scampi, devices } = await simulate(t, { count });
    const image = imageOf(size).fill('x', 0, 1);
    const version = createHash('sha256').update(image).digest('hex').slice(0, 8);
    const campaign = await startCampaign(scampi, image, { targets: ['HOP*'], delivery });
    t.has((await reaching(campaign, 'COMPLETED')).counts, { total: count, succeeded: count });
    for (const device of devices) t.equal(device.get('/3/0/3'), version, 'byte for byte');
    t.has((await campaign.rows('?limit=1'))[0], { bytes: size, versionBefore: '1.0.0', version });
  });
}

t.test(
  'a campaign halts at its failure rate, and counts afresh when resumed (int-779)',
  async (t) => {
    const { scampi } = await simulate(t, { count: 5, failUpdatesPercent: 100, failResult: 8 });
    const body = { targets: ['HOP*'], concurrency: 1, maxFailurePercent: 25, minSample: 4 };
    const campaign = await startCampaign(scampi, imageOf(100), body);
    t.has((await reaching(campaign, 'HALTED')).counts, { failed: 2, pending: 3 });
    t.has((await campaign.rows())[0], { result: 8, reason: 'The firmware update failed' });
    await campaign.tell('resume');
    t.has((await reaching(campaign, 'HALTED')).counts, { failed: 4, pending: 1 });
    t.equal((await scampi.api.delete(campaign.url)).status, 409);
    await campaign.tell('cancel');
    t.equal((await campaign.tell('resume')).status, 409);
    t.equal((await scampi.api.delete(campaign.url)).status, 200);
  },
);

t.test('a campaign goes on after kill -9, and looks before it sends', async (t) => {
  const env = testEnv({ SCAMPI_COAP_PORT: String(await freeUdpPort()) });
  const first = await serve(t, env);
  const device = await TestDevice.open(t, first);
  await device.register('spot-1', { links: LINKS });
  const { url } = await startCampaign(first, imageOf(100), { targets: ['spot-1', 'away'] });
  await answerLook(device, 0, 0);
  await device.serve(CHANGED);
  await answerLook(device, 2, 0);
  t.equal((await device.nextRequest()).path, '/5/0/2');
  await first.stop('SIGKILL');

  const campaign = campaignAt((await serve(t, env)).api, url);
  await answerLook(device, 0, 1, '2.0.0');
  await eventually(async () => (await campaign.show()).counts.succeeded === 1);
  t.has(await campaign.rows(), [{ status: 'PENDING', waiting: 'absent' }, { version: '2.0.0' }]);
});

t.test(
  'a campaign needs write on each device, and shows only those that may be read',
  async (t) => {
    const scampi = await startScampi(t);
    const { api } = scampi;
    for (const name of ['mine-1', 'mine-2', 'other-1'])
      await scampi.registered(name, { links: LINKS });
    const body = { targets: ['mine-1', 'other-*'], paused: true };
    const { url, imageId: image } = await startCampaign(scampi, imageOf(100), body);
    const otto = await addAccount(scampi, 'otto', 'operator', { endpoints: ['mine-*'] });
    const listed = (await api.get('/api/campaigns', undefined, otto)).body;
    t.equal(listed[0].counts.total, 1);
    t.notMatch(
      JSON.stringify([listed, (await api.get(`${url}/devices`, undefined, otto)).body]),
      'other',
    );
    t.equal((await api.post(`${url}/cancel`, undefined, otto)).status, 403);
    const make = async (targets) =>
      (await api.post('/api/campaigns', { image, targets, paused: true }, otto)).status;
    t.equal(await make(['mine-2', 'other-1']), 403);
    t.equal(await make(['other-*']), 400);
    t.equal(await make(['mine-*']), 409);
    t.equal(await make(['*-2']), 201);
  },
);

t.test('an image past the limit, or with another checksum, leaves nothing behind', async (t) => {
  const { api, httpUrl, dataDir } = await startScampi(t, { SCAMPI_MAX_FIRMWARE_BYTES: '1000' });
  async function statusOfUnfinished(headers, start) {
    const options = { method: 'POST', headers: { ...AS_ADMIN, ...headers } };
    const upload = request(`${httpUrl}/api/firmware?name=a`, options).on('error', () => {});
    upload.write(start);
    const [{ statusCode }] = await once(upload, 'response');
    upload.destroy();
    return statusCode;
  }
  t.equal(await statusOfUnfinished({ 'content-length': 1001 }, 'x'), 413, 'before the body');
  t.equal(await statusOfUnfinished({}, Buffer.alloc(1001)), 413, 'with no length');
  const image = imageOf(1000);
  const sha256 = createHash('sha256').update(image).digest('hex');
  t.equal((await api.post(`/api/firmware?name=a&sha256=${'0'.repeat(64)}`, image)).status, 400);
  t.equal((await api.post('/api/firmware?name=a', '')).status, 400);
  const { body } = await api.post(`/api/firmware?name=a&sha256=${sha256.toUpperCase()}`, image);
  t.has(body, { size: 1000, sha256 });
  t.strictSame(readdirSync(join(dataDir, 'firmware')), [`${body.id}.bin`]);
});
