import t from 'tap';
import { block, SENSOR, sendOf, startWithClients } from '../helpers/device-side.js';

const scampi = await startWithClients(t, { SCAMPI_AUTO_OBSERVE: '' });
const sensor = () => scampi.client({ links: SENSOR, lwm2m: '1.1' });

const TEMPERATURE = '/3303/0/5700';
const STORED = sendOf([
  { bn: TEMPERATURE, bt: 1772442900, v: 21 },
  { t: -600, v: 19 },
  { t: -300, v: 20 },
]);

t.test('N06: the readings of a Send enter history under their own times (int-306)', async (t) => {
  const client = await sensor();
  t.equal((await client.device.exchange(STORED)).code, '2.04');
  const { values, dates } = await client.history(TEMPERATURE);
  t.strictSame(values, [19, 20, 21]);
  t.strictSame(
    dates,
    ['05', '10', '15'].map((minute) => `2026-03-02T09:${minute}:00.000Z`),
  );
  t.equal(await client.cached(TEMPERATURE), 21);
});

t.test(
  'N06: a Send with an object that is not registered gets 4.04, and stores nothing',
  async (t) => {
    const client = await sensor();
    const send = sendOf([
      { n: TEMPERATURE, v: 21 },
      { n: '/3304/0/5700', v: 45 },
    ]);
    t.equal((await client.device.exchange(send)).code, '4.04');
    t.equal(await client.cached(TEMPERATURE), undefined);
  },
);

t.test('N06: takes a Send under a prefix, with no format, or with an empty token', async (t) => {
  for (const quirk of [
    { uriPath: ['smartspot', 'dp'] },
    { contentFormat: undefined },
    { token: '' },
  ]) {
    const client = await sensor();
    await client.device.exchange({ ...STORED, ...quirk });
    t.equal(await client.cached(TEMPERATURE), 21, Object.keys(quirk)[0]);
  }
});

t.test('X04: a Send may come in blocks', async (t) => {
  const { device, cached } = await sensor();
  const part = (option, ...range) =>
    device.exchange({ ...STORED, block1: block(option), payload: STORED.payload.slice(...range) });
  t.equal((await part('0/1/64', 0, 64)).code, '2.31');
  t.has(await part('2/0/32', 64), { code: '2.04', block1: block('2/0/32') });
  t.equal(await cached(TEMPERATURE), 21);
});

t.test('X01: an undecodable Send is refused with its cause, and is one event', async (t) => {
  const { device, events } = await sensor();
  const wrong = { ...STORED, payload: '[{"n":', id: 900, token: '' };
  const answer = await device.exchange(wrong);
  t.match([answer.code, String(answer.payload)], ['4.00', /^Cannot read senml-json for \/: \w+/]);
  t.strictSame(await device.exchange(wrong), answer);
  t.strictSame(
    (await events()).slice(1).map(({ event, reason }) => [event, reason]),
    [['DECODE_ERROR', String(answer.payload)]],
  );
  t.equal((await device.exchange({ ...STORED, contentFormat: 50 })).code, '4.15');
});
