import { execFile, spawnSync } from 'node:child_process';
import { promisify } from 'node:util';
import t from 'tap';
import { block, blockText, startWithClients, text, unasked } from '../helpers/device-side.js';

const scampi = await startWithClients(t);
const { api, clock } = scampi;

const imageOf = (length) => Buffer.from(Array.from({ length }, (_, at) => (at * 7) % 251));

/** Starts to write an image. `takeRest` answers each further block, and gives the requests. */
async function push(image, given) {
  const client = given ?? (await scampi.client({ links: '</3/0>,</5/0>' }));
  const response = api.put(`${client.url}/5/0/0`, { value: image.toString('hex') });
  async function takeRest(beforeAnswer) {
    const requests = [];
    for (let more = true; more;) {
      const request = await client.device.nextRequest();
      requests.push(request);
      more = request.block1?.more;
      await beforeAnswer?.(request);
      client.device.reply(request, { code: more ? '2.31' : '2.04', block1: request.block1 });
    }
    return requests;
  }
  return { client, device: client.device, response, takeRest };
}

const joined = (requests) => Buffer.concat(requests.map(({ payload }) => payload));

t.test('F01: after a 2.31 for smaller blocks the image goes on in those (int-755)', async (t) => {
  const image = imageOf(1600);
  const { client, device, response, takeRest } = await push(image);
  const first = await device.serve({ code: '2.31', block1: block('0/1/256') });
  t.has(first, { code: '0.03', contentFormat: 42, block1: block('0/1/1024'), size1: 1600 });
  const rest = await takeRest();
  t.strictSame(
    rest.map(({ block1 }) => blockText(block1)),
    ['4/1/256', '5/1/256', '6/0/256'],
  );
  t.ok(joined([first, ...rest]).equals(image));
  t.equal((await response).status, 200);

  const next = await push(image, client);
  t.equal(blockText((await next.takeRest())[0].block1), '0/1/256', 'the size is remembered');
  await next.response;
});

for (const [how, hint, length] of [
  ['a block size', { block1: block('0/1/256') }, 1600],
  ['only Size1', { size1: 256 }, 1600],
  ['a Size1 that is no block size', { size1: 300 }, 1600],
  ['a block size, to a write in one piece', { block1: block('0/0/256') }, 600],
]) {
  t.test(`F01: after a 4.13 with ${how} the transfer starts again`, async (t) => {
    const image = imageOf(length);
    const { device, response, takeRest } = await push(image);
    await device.serve({ code: '4.13', ...hint });
    const requests = await takeRest();
    t.equal(blockText(requests[0].block1), '0/1/256');
    t.ok(joined(requests).equals(image));
    t.equal((await response).status, 200);
  });
}

t.test('F01: a 4.13 that names no size halves the blocks, down to 64 bytes', async (t) => {
  const { device, response } = await push(imageOf(1600));
  const sizes = [];
  while (sizes.length < 5) sizes.push((await device.serve({ code: '4.13' })).block1.size);
  t.strictSame(sizes, [1024, 512, 256, 128, 64]);
  t.equal((await response).status, 413);
});

t.test('F01: a wish for larger blocks is ignored, and Size1 is tried only once', async (t) => {
  const { device, response } = await push(imageOf(1600));
  await device.serve({ code: '4.13', size1: 256 });
  await device.serve({ code: '2.31', block1: block('0/1/1024') });
  t.equal(blockText((await device.serve({ code: '4.13', size1: 128 })).block1), '1/1/256');
  t.equal((await response).status, 413);
});

t.test(
  'F02: a slow push of 300 KB keeps its token, and has a time-out for each block',
  async (t) => {
    const image = imageOf(300 * 1024);
    const { device, response, takeRest } = await push(image);
    const requests = await takeRest(async ({ block1, id }) => {
      await clock.advance({ seconds: block1.num === 0 ? 8 : 1 });
      if (block1.num > 0) return;
      await device.sync();
      while (device.untaken.length > 0) t.equal((await device.nextRequest()).id, id);
    });
    t.equal(new Set(requests.map(({ token }) => token)).size, 1);
    t.ok(joined(requests).equals(image));
    t.equal((await response).status, 200);
  },
);

t.test('F02: a late or doubled answer moves the transfer on once', async (t) => {
  const { device, response } = await push(imageOf(2100));
  const next = { code: '2.31', block1: block('0/1/1024') };
  const first = await device.serve(next);
  const second = await device.nextRequest();
  device.reply(first, next);
  t.equal((await device.exchange({ ...next, token: first.token })).type, 'ACK');
  t.strictSame(await unasked(device), []);
  device.reply(second, { code: '0.00' });
  await device.exchange({ code: '2.31', block1: second.block1, token: first.token });
  t.equal(blockText((await device.serve({ code: '2.04' })).block1), '2/0/1024');
  t.equal((await response).status, 200);
});

const part = (option, more) => {
  const block2 = block(option);
  return text('a'.repeat(block2.more ? block2.size : 3), { block2, ...more });
};

t.test('a long answer is fetched in the size that the device gives', async (t) => {
  const client = await scampi.client();
  const later = part('2/1/32', { contentFormat: undefined });
  const { requests, body } = await client.read('/3/0/0', part('0/1/64'), later, part('3/0/32'));
  t.strictSame(
    requests.map(({ block2 }) => blockText(block2)),
    [undefined, '1/0/64', '3/0/32'],
  );
  t.equal(body.value, 'a'.repeat(99));
});

t.test('blocks that do not fit together are a failure, never a value', async (t) => {
  const client = await scampi.client();
  const changing = ['01', '02', '03', '04'].flatMap((etag) => [
    part('0/1/16', { etag }),
    part('1/0/16', { etag: 'ff' }),
  ]);
  for (const [answers, reason] of [
    [[part('1/0/16')], /gap at block 1/],
    [[part('0/1/16'), part('2/0/16')], /gap at block 2/],
    [[part('0/1/16', { payload: 'short' })], /gap at block 0/],
    [[part('0/1/16'), { code: '4.04' }], /broke off with 4\.04/],
    [[part('0/1/16', { size2: 2 ** 20 + 1 })], /larger than 1048576 bytes/],
    [changing, /kept changing/],
  ]) {
    t.match((await client.read('/3/0/0', ...answers)).body, { status: 'ERROR', reason });
  }
  t.equal(await client.cached('/3/0/0'), undefined);
});

const COAP_CLIENT = 'coap-client-notls';
const skip = spawnSync(COAP_CLIENT, ['-h']).error !== undefined && `${COAP_CLIENT} is missing`;

t.test("X04: libcoap's client registers in blocks", { skip }, async (t) => {
  const urls = Array.from({ length: 20 }, (_, id) => `/3311/${id}`);
  const links = urls.map((url) => `<${url}>`).join();
  const options = ['-m', 'post', '-t', '40', '-b', '16', '-B', '20', '-e', links];
  await promisify(execFile)(COAP_CLIENT, [...options, `${scampi.coapUrl}/rd?ep=libcoap&lt=60`]);
  const { body } = await api.get('/api/rest/libcoap');
  t.strictSame(
    body.objectLinks.map(({ url }) => url),
    urls,
  );
});
