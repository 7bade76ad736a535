import { execFileSync, spawnSync } from 'node:child_process';
import { appendFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { tempFolder } from '../helpers/basics.js';
import { TestDevice } from '../helpers/device.js';
import { SENSOR, sendOf, text, unasked } from '../helpers/device-side.js';
import { Installation } from './installation.js';
import { checkPromise } from './promise.js';
import { SCALE, seeded } from './run.js';
import { TEMPERATURE } from './sensor.js';
import { startDestination, Traffic } from './traffic.js';

const succeeds = (program, ...args) => spawnSync(program, args).status === 0;

/** A small file system of its own, filled by another file. `undefined` where mounting is refused. */
function mountedDisk() {
  const folder = tempFolder();
  if (!succeeds('mount', '-t', 'tmpfs', '-o', 'size=64m', 'tmpfs', folder)) return undefined;
  process.prependListener('exit', () => succeeds('umount', '--lazy', folder));
  const filler = join(folder, 'filler');
  let count = 0;
  return {
    fault: /disk is full/,
    newEnv: () => ({ SCAMPI_DATA_DIR: join(folder, `data-${++count}`) }),
    fill() {
      try {
        for (;;) appendFileSync(filler, Buffer.alloc(1024 * 1024));
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error;
      }
    },
    free: () => rmSync(filler),
  };
}

function limitedFiles() {
  if (!succeeds('prlimit', '--version')) return undefined;
  const limit = ({ pid }, bytes) => execFileSync('prlimit', [`--pid=${pid}`, `--fsize=${bytes}:`]);
  return {
    fault: /disk I\/O error/,
    newEnv: () => ({}),
    fill: (site) => limit(site, 0),
    free: (site) => limit(site, 'unlimited'),
  };
}

const mounted = mountedDisk();
const disk = mounted ?? limitedFiles();
const options = { skip: !disk && 'needs the right to mount a tmpfs, or prlimit' };

/** Sends values until one is refused, and gives those that were not. */
async function sendUntilRefused(device) {
  for (const taken = []; ; taken.push(taken.length)) {
    const answer = await device.exchange(sendOf([{ n: TEMPERATURE, v: taken.length }]));
    if (answer.code !== '2.04') return { taken, answer };
  }
}

t.test('a full disk is refused and shown, and its end is noticed unasked', options, async (t) => {
  const site = await Installation.open(t, { env: { ...disk.newEnv(), SCAMPI_AUTO_OBSERVE: '' } });
  const device = await TestDevice.open(t, site);
  await device.register('spot', { links: SENSOR });
  const reading = site.api.get('/api/rest/spot/3/0/9');
  const read = await device.serve({ code: '0.00' });

  disk.fill(site);
  const { taken, answer } = await sendUntilRefused(device);
  t.equal(answer.code, '5.03');
  t.ok(answer.maxAge > 0, 'it says when to try again');
  t.match((await site.untilHealth(503)).faults, { storage: disk.fault });
  t.equal((await site.api.post('/api/rest/spot/3/0/4')).status, 503);
  disk.free(site);
  t.strictSame(await site.untilHealth(200), { status: 'ok' }, 'with no commit in between');
  t.strictSame(await site.history('spot', TEMPERATURE), taken);

  disk.fill(site);
  await sendUntilRefused(device);
  const separate = device.send(text('80', { code: '2.05', token: read.token }));
  await device.update();
  const early = (await unasked(device)).filter(({ type }) => type === 'ACK');
  t.strictSame(early, [], 'a separate answer gets no ACK before it is stored');
  disk.free(site);
  t.has(await device.answerTo(separate), { type: 'ACK' });
  t.has((await reading).body, { value: 80 });
});

t.test('loses nothing where the disk fills under load', options, async (t) => {
  const random = seeded('disk');
  const site = await Installation.open(t, { env: disk.newEnv() });
  const destinations = [await startDestination(t)];
  const traffic = await Traffic.open(t, site, { sensorCount: 8, destinations });
  traffic.start();
  for (let round = 0; round < SCALE; round++) {
    await traffic.progress(1 + random(100));
    disk.fill(site);
    await site.untilHealth(503);
    disk.free(site);
  }
  await traffic.progress(20);
  await traffic.stop();
  await checkPromise(t, traffic);
});

const needsMount = { skip: !mounted && 'needs the right to mount a tmpfs' };

t.test('starts on a full disk, with all that was acknowledged', needsMount, async (t) => {
  const site = await Installation.open(t, { env: disk.newEnv() });
  const [device, leaver] = [await TestDevice.open(t, site), await TestDevice.open(t, site)];
  await leaver.register('leaver');
  await site.history('leaver', TEMPERATURE);
  await leaver.deregister();
  await device.register('spot', { links: SENSOR });
  const observe = await device.serve(text('-2', { observe: 0 }));
  await device.notify(observe, 1, '-1');
  disk.fill();
  const { taken } = await sendUntilRefused(device);

  await site.kill();
  await site.start();
  const { body: clients } = await site.api.get('/api/rest');
  t.strictSame(
    clients.map(({ endpoint }) => endpoint),
    ['spot'],
  );
  const more = await sendUntilRefused(device);
  t.equal(more.answer.code, '5.03');
  t.match((await site.untilHealth(503)).faults, { storage: disk.fault });

  disk.free();
  await site.untilHealth(200);
  t.has(await device.notify(observe, 2, '-3'), { type: 'ACK' }, 'the old token works');
  t.strictSame(await site.history('spot', TEMPERATURE), [-2, -1, ...taken, ...more.taken, -3]);
});
