import fc from 'fast-check';
import t from 'tap';
import { CIPHER_SUITES } from '#dist/server/coap/dtls/profile.js';
import { dtlsMissing as skip } from '../../helpers/dtls.js';
import { credentialsFor, serverInMemory } from './setup.js';

const SEED = 6347;
const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: SEED, numRuns });
const bytes = (maxLength) => fc.uint8Array({ maxLength, size: 'max' }).map(Buffer.from);

function record(type, epoch, body, sequence = 2 ** 40) {
  const header = Buffer.of(type, 0xfe, 0xfd, 0, epoch, ...Array(8).fill(0));
  header.writeUIntBE(sequence, 5, 6);
  header.writeUInt16BE(body.length, 11);
  return Buffer.concat([header, body]);
}

const framed = fc
  .tuple(fc.integer({ min: 19, max: 25 }), fc.nat(2), bytes(200), fc.nat())
  .map((parts) => record(...parts));
const NOISE = sample(fc.oneof(bytes(100), framed, framed), 600);

const everyLength = [...Array(100).keys(), 1500, 16_384, 16_800, 17_500, 18_432, 18_433, 60_000];
const FORGED = [20, 21, 22, 23].flatMap((type) =>
  everyLength.map((length) => record(type, 1, Buffer.alloc(length, 1))),
);
const CLEAR_ALERTS = [record(21, 0, Buffer.of(2, 40)), record(21, 0, Buffer.of(1, 0))];

const flipped = (datagram, index, mask = 0x10) =>
  Buffer.from(datagram.map((byte, i) => (i === index ? byte ^ mask : byte)));

t.test('garbage from a stranger gets no answer and leaves nothing', { skip }, async (t) => {
  const { device, dtls, events, clock } = serverInMemory(t);
  t.strictSame(device().post([...NOISE, ...FORGED, ...CLEAR_ALERTS]), []);
  t.strictSame([dtls.handshakeCount, dtls.sessionCount, events, clock.pending], [0, 0, [], []]);
});

t.test('a damaged hello leaves nothing either', { skip }, async (t) => {
  const { device, dtls, events } = serverInMemory(t);
  const { client, post } = device();
  const [hello] = client.connect();
  for (const index of hello.keys()) {
    for (const damaged of [flipped(hello, index), record(22, 0, hello.subarray(13, index))]) {
      if (Buffer.concat(post([damaged])).length > damaged.length) t.fail(`amplified at ${index}`);
    }
  }
  t.strictSame([dtls.handshakeCount, events], [0, []]);
});

for (const cipher of [...CIPHER_SUITES.keys()].filter((name) => !name.includes('RSA'))) {
  t.test(`garbage from its own address disturbs no session (${cipher})`, { skip }, async (t) => {
    const { device, events, heard } = serverInMemory(t);
    const { client, post, echoes } = device(credentialsFor(cipher)).connect();
    const [genuine] = client.send('genuine');
    const damaged = [...genuine.keys()].map((index) => flipped(genuine, index));
    t.strictSame(post([...NOISE, ...FORGED, ...CLEAR_ALERTS, ...damaged]), []);
    t.equal(heard.length, 0);
    t.equal(post([genuine, genuine]).length, 1, 'a replay is dropped too');
    t.ok(echoes('x'), 'the shortest message gets through');
    t.match(events, [{ kind: 'done', cipher }]);
    t.equal(events.length, 1);
  });
}

t.test('a damaged flight opens no session but a sound one, and ends', { skip }, async (t) => {
  const { device, dtls, clock, events } = serverInMemory(t, { maxHandshakes: 1000 });
  const bystander = device({ psk: { identity: 'spot-2', key: Buffer.from('key-of-spot-2') } });
  bystander.connect();
  const damage = fc.tuple(
    fc.constantFrom('PSK-AES128-CCM8', 'ECDHE-PSK-AES128-CBC-SHA256', 'ECDHE-ECDSA-AES128-CCM8'),
    fc.boolean(),
    fc.nat(),
    fc.integer({ min: 1, max: 255 }),
  );
  for (const [cipher, inHello, place, mask] of sample(damage, 300)) {
    const { client, post, hear, run, provenHello, echoes } = device(credentialsFor(cipher));
    const [first, ...rest] = inHello ? provenHello() : hear(post(provenHello()));
    run([flipped(first, place % first.length, mask), ...rest]);
    if (client.isConnected && !echoes()) t.fail(`half a session: ${cipher} at ${place}`);
  }
  await clock.advance({ seconds: 60 });
  t.equal(dtls.handshakeCount, 0);
  t.notOk(events.some(({ reason }) => reason === 'an error in the server'));
  t.ok(bystander.echoes());
});
