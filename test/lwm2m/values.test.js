import t from 'tap';
import { startWithClients, text, unasked } from '../helpers/device-side.js';
import { hex } from '../helpers/payloads.js';

const scampi = await startWithClients(t, { SCAMPI_AUTO_OBSERVE: '' });

const CHANGED = { code: '2.04' };
const NOT_ACCEPTABLE = { code: '4.06' };
const UNSUPPORTED = { code: '4.15' };
const tlv = (bytes, contentFormat = 11542) => ({ contentFormat, payload: hex(bytes) });
const acceptsOf = ({ requests }) => requests.map(({ accept }) => accept);

/** The result, the cache and the history. */
async function allViews(client, path, { body }) {
  return [body.value, await client.cached(path), ...(await client.history(path)).values];
}

t.test('V01: TLV integers are signed, and as short as they can be (int-203)', async (t) => {
  const client = await scampi.client({ links: '</1/0>,</4/0>' });
  const read = await client.read('/4/0/2', tlv('C2 02 FF A6'));
  t.strictSame(await allViews(client, '/4/0/2', read), [-90, -90, -90]);
  const write = await client.call('put', '/1/0/2', { id: 2, value: 200 }, CHANGED);
  t.strictSame([write.request.contentFormat, write.request.payload], [11542, hex('C2 02 00 C8')]);
  t.strictSame(await allViews(client, '/1/0/2', write), [200, 200, 200]);
});

t.test("V04: an answer's own format rules, also an old one or none", async (t) => {
  for (const answer of [
    text('64'),
    { contentFormat: 1541, payload: '64' },
    { payload: '64' },
    tlv('C1 09 40', 1542),
    { contentFormat: 1543, payload: '{"e":[{"n":"","v":64}]}' },
  ]) {
    const client = await scampi.client();
    const read = await client.read('/3/0/9', answer);
    t.equal(read.request.accept, 11542);
    t.strictSame(
      await allViews(client, '/3/0/9', read),
      [64, 64, 64],
      `as ${answer.contentFormat}`,
    );
  }
});

t.test(
  'V05: after 4.15 a write is tried in another format, which is remembered (int-205)',
  async (t) => {
    const client = await scampi.client();
    const content = { id: 1, value: 600 };
    const write = await client.call('put', '/1/0/1', content, UNSUPPORTED, CHANGED);
    t.strictSame(
      write.requests.map(({ contentFormat, payload }) => [contentFormat, payload]),
      [
        [11542, hex('C2 01 02 58')],
        [0, Buffer.from('600')],
      ],
    );
    t.strictSame(await allViews(client, '/1/0/1', write), [600, 600, 600]);
    t.equal((await client.call('put', '/1/0/1', content, CHANGED)).request.contentFormat, 0);
    const several = await client.call('put', '/1/0', { resources: [content] }, CHANGED);
    t.equal(several.request.contentFormat, 11542);
  },
);

t.test('V05: a device of the drafts is written to under their numbers', async (t) => {
  const client = await scampi.client({ lwm2m: undefined });
  const content = { resources: [{ id: 1, value: 60 }] };
  const write = await client.call('put', '/1/0', content, ...Array(4).fill(UNSUPPORTED), CHANGED);
  t.has(write.requests.at(-1), { contentFormat: 1542, payload: hex('C1 01 3C') });
  t.equal((await client.call('put', '/1/0', content, CHANGED)).request.contentFormat, 1542);
});

t.test('V05: after 4.06 a read tries other formats, and then none (int-237)', async (t) => {
  const client = await scampi.client({ lwm2m: '1.1' });
  const answer = tlv('03 00 C1 09 40');
  const read = await client.read('/3', ...Array(3).fill(NOT_ACCEPTABLE), answer);
  t.strictSame(acceptsOf(read), [112, 110, 11542, undefined]);
  t.has(read.body, [{ url: '/3/0/9', value: 64 }]);
  t.strictSame(acceptsOf(await client.read('/3', answer)), [undefined]);
});

t.test('V05: a device that refuses every format gives one failure', async (t) => {
  const client = await scampi.client({ lwm2m: '1.1' });
  const read = await client.read('/3/0', ...Array(6).fill(NOT_ACCEPTABLE));
  t.strictSame(acceptsOf(read), [112, 110, 11542, undefined, 11544, 11543]);
  t.has([read.status, read.body], [406, { code: '4.06' }]);
});

t.test('chooses the format from the version, the ct and the resource', async (t) => {
  for (const [lwm2m, root, path, accept] of [
    ['1.0', '', '/3/0', 11542],
    ['1.1', '', '/3/0', 112],
    ['1.2', '</>;ct=11544,', '/3/0', 11544],
    ['1.0', '</>;rt="oma.lwm2m";ct=11543,', '/3/0', 11543],
    ['1.1', '</>;ct="60 110 11542",', '/3/0', 110],
    ['1.1', '</>;ct=0,', '/3/0', 112],
    ['1.0', '</>;ct=1543,', '/3/0', 1543],
    ['1.1', '', '/6/0/4', 42],
    ['1.0', '', '/32769/0/1', 0],
  ]) {
    const client = await scampi.client({ lwm2m, links: `${root}</3/0>` });
    const read = await client.read(path, { code: '4.04' });
    t.equal(read.request.accept, accept, `${lwm2m} ${root} ${path}`);
  }
});

t.test('a resource with no definition keeps its type, whatever was read before', async (t) => {
  const client = await scampi.client({ links: '</32769/0>' });
  await client.read('/32769/0/2', NOT_ACCEPTABLE, tlv('83 02 41 00 01'));
  t.strictSame(acceptsOf(await client.read('/32769/0/1', text('on'))), [0]);
});

t.test('a named format is the only one tried', async (t) => {
  const client = await scampi.client();
  const read = await client.read('/3/0/9?format=senml-json', NOT_ACCEPTABLE);
  t.strictSame([acceptsOf(read), read.status], [[110], 406]);
  const write = await client.call('put', '/1/0/1?format=1541', { value: 5 }, UNSUPPORTED);
  t.strictSame([write.request.contentFormat, write.status], [1541, 415]);
  t.strictSame(await unasked(client.device), []);
});

for (const [format, contentFormat, payload, cases] of [
  ['text', 0, Buffer.from('60'), 'int-201, int-205'],
  ['tlv', 11542, hex('C1 01 3C'), 'int-203, int-215'],
  ['json', 11543, Buffer.from('{"bn":"/1/0/","e":[{"n":"1","v":60}]}'), 'int-204, int-220'],
  ['cbor', 60, hex('18 3C'), 'int-211, int-212'],
  ['senml-json', 110, Buffer.from('[{"bn":"/1/0/1","v":60}]'), 'int-231, int-234'],
  ['senml-cbor', 112, hex('81 A2 21 66 2F312F302F31 02 18 3C'), 'int-232, int-233'],
]) {
  t.test(`reads and writes in ${format} where a request names it (${cases})`, async (t) => {
    const client = await scampi.client({ lwm2m: '1.1' });
    const url = `/1/0/1?format=${format}`;
    const read = await client.read(url, { contentFormat, payload });
    t.strictSame([read.request.accept, read.body.value], [contentFormat, 60]);
    const { request } = await client.call('put', url, { value: 60 }, CHANGED);
    t.strictSame(
      [request.contentFormat, request.payload.toString('latin1')],
      [contentFormat, payload.toString('latin1')],
    );
  });
}

t.test('V06: an empty answer is an answer, but no number', async (t) => {
  for (const contentFormat of [undefined, 0, 11542, 110, 112]) {
    const client = await scampi.client({ links: '</3/0>,</3303>' });
    const empty = { contentFormat };
    t.strictSame((await client.read('/3303', empty)).body, [], `as ${contentFormat}`);
    for (const [path, value] of [
      ['/3/0/7', {}],
      ['/3/0/15', ''],
    ]) {
      t.strictSame(
        await allViews(client, path, await client.read(path, empty)),
        Array(3).fill(value),
      );
    }
    t.has((await client.read('/3/0/9', empty)).body, { status: 'ERROR' });
    t.equal(await client.cached('/3/0/9'), undefined);
  }
});

t.test('V10: a 64-bit integer keeps every digit, in and out', async (t) => {
  const digits = '9223372036854775807';
  const inTlv = tlv('C8 15 08 7F FF FF FF FF FF FF FF');
  for (const answer of [
    { contentFormat: 110, payload: `[{"n":"/3/0/21","v":${digits}}]` },
    inTlv,
  ]) {
    const client = await scampi.client();
    const read = await client.read('/3/0/21', answer);
    t.strictSame(await allViews(client, '/3/0/21', read), [digits, digits, digits]);
  }
  const client = await scampi.client();
  const written = async (format) =>
    (await client.call('put', `/1/0/1?format=${format}`, { value: digits }, CHANGED)).request
      .payload;
  t.strictSame(await written('tlv'), hex('C8 01 08 7F FF FF FF FF FF FF FF'));
  t.match(String(await written('senml-json')), `"v":${digits}}`);
  t.equal(String(await written('text')), digits);
  t.equal(await client.cached('/1/0/1'), digits);
});

t.test('an undecodable answer names format, path and cause, also in the events', async (t) => {
  const client = await scampi.client();
  const { status, body } = await client.read('/3/0/9', tlv('C4 09 40'));
  t.equal(status, 502);
  t.match(body.reason, /^Cannot read tlv for \/3\/0\/9: \w+/);
  t.has((await client.events()).at(-1), { event: 'DECODE_ERROR', reason: body.reason });
});
