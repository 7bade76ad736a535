import t from 'tap';
import { splitRecords } from '#dist/server/coap/dtls/records.js';
import { dtlsMissing as skip } from '../../helpers/dtls.js';
import { credentialsFor, PSK, pskOf, serverInMemory } from './setup.js';

const apart = (datagrams) => datagrams.flatMap(splitRecords).map(({ bytes }) => bytes);

t.test('B03: a session gives way only when the new peer has proved itself', { skip }, async (t) => {
  const { device, dtls, events } = serverInMemory(t);
  const old = device({ port: 5000 }).connect();

  device({ port: 5000, psk: { ...PSK, key: 'abcd' } }).connect();
  t.ok(old.echoes(), 'after a handshake with a wrong key');

  const reborn = device({ port: 5000 });
  const lastFlight = reborn.hear(reborn.post(reborn.provenHello()));
  t.ok(old.echoes(), 'while the handshake is under way');

  reborn.run(lastFlight);
  t.ok(reborn.echoes());
  t.notOk(old.echoes());
  t.equal(dtls.sessionCount, 1);
  t.match(events.slice(-2), [
    { kind: 'ended', session: 1, reason: 'replaced by a new handshake' },
    { kind: 'done', session: 2 },
  ]);
});

t.test('B04: a device that a NAT has moved is the same peer', { skip }, async (t) => {
  const { device, dtls, heard } = serverInMemory(t);
  const before = device().connect();
  t.ok(before.echoes());

  const after = device({ address: '192.0.2.9' });
  t.strictSame(after.post(before.client.send('lost')), [], 'its old records match nothing');
  t.ok(after.connect().echoes());
  t.ok(
    device({ psk: pskOf('spot-2') })
      .connect()
      .echoes(),
  );
  const [first, second, other] = heard.map(({ peer }) => peer);
  t.match(second, { key: first.key, address: '192.0.2.9', port: after.port });
  t.not(other.key, first.key);

  dtls.hangUp(first, 'it has moved');
  t.equal(before.post().length, 1, 'the close_notify');
  dtls.send(Buffer.from('to the old address'), first);
  t.strictSame(before.post(), []);
  after.run();
  t.equal(`${after.client.received}`, 'to the old address');
});

for (const cipher of ['PSK-AES128-CCM8', 'PSK-AES128-CBC-SHA256', 'ECDHE-ECDSA-AES128-CCM8']) {
  for (const how of ['renumbered', 'byte for byte']) {
    t.test(`B05: a lost last flight comes again (${cipher}, ${how})`, { skip }, async (t) => {
      const { device, events } = serverInMemory(t);
      const { client, post, hear, run, provenHello, echoes } = device(credentialsFor(cipher));
      const flight = apart(hear(post(provenHello())));
      t.not(post(flight).length, 0, 'the answer that is lost');

      run(how === 'renumbered' ? apart(client.connection.repeatFlight()) : flight);
      t.ok(client.isConnected);
      t.strictSame(post(Array(20).fill(Buffer.of(0))), []);
      t.ok(echoes());
      t.equal(events.length, 1);
    });
  }
}

t.test(
  'takes hellos whose records name a version below 1.0, as Mbed TLS 2 sends',
  { skip },
  async (t) => {
    const { client, post, hear, run } = serverInMemory(t).device();
    const aged = ([datagram]) => [Buffer.from(datagram).fill(0, 2, 3)];
    run(aged(hear(post(aged(client.connect())))));
    t.ok(client.isConnected);
  },
);

t.test('a Finished that overtakes its flight is kept until its turn', { skip }, async (t) => {
  const { client, post, hear, run, provenHello } = serverInMemory(t).device();
  const [keyExchange, change, finished] = apart(hear(post(provenHello())));
  run([finished, keyExchange, change]);
  t.ok(client.isConnected);
});

t.test('repeats its flight after 2, 4, 8 and 16 s, and gives up at 60 s', { skip }, async (t) => {
  const { device, clock, dtls, reasons } = serverInMemory(t);
  const { post, provenHello } = device();
  const flights = [post(provenHello())];
  const seconds = [];
  for (let second = 1; dtls.handshakeCount > 0; second++) {
    await clock.advance({ seconds: 1 });
    const flight = post();
    if (flight.length > 0) flights.push(flight);
    if (flight.length > 0 || dtls.handshakeCount === 0) seconds.push(second);
  }
  t.strictSame(seconds, [2, 6, 14, 30, 60]);
  const numbers = apart(flights.flat()).map((record) => record.readUIntBE(5, 6));
  t.equal(new Set(numbers).size, 5 * apart(flights[0]).length, 'no record looks like a replay');
  t.strictSame(reasons(), ['the device stopped answering']);
});

t.test('a handshake whose first answer is lost goes on from a copy', { skip }, async (t) => {
  const { device, clock } = serverInMemory(t);
  const waiting = device(credentialsFor('ECDHE-ECDSA-AES128-CCM8'));
  waiting.post(waiting.provenHello());
  await clock.advance({ seconds: 2 });
  waiting.run();
  t.ok(waiting.echoes(), 'that the timer sends');

  const asking = device();
  asking.post(asking.provenHello());
  asking.run(asking.client.connection.repeatFlight());
  t.ok(asking.echoes(), 'that a repeated hello asks for');
});

t.test("a resuming device's lost last flight is asked for again", { skip }, async (t) => {
  const { device, clock, events } = serverInMemory(t);
  const session = device().connect().client.connection.exportSession();
  const { post, hear, run, provenHello, echoes } = device({ session });
  hear(post(provenHello()));
  await clock.advance({ seconds: 2 });
  run();
  t.equal(events.at(-1).kind, 'resumed');
  t.ok(echoes());
});

t.test('a late copy of the hello begins no second handshake', { skip }, async (t) => {
  const { device, dtls } = serverInMemory(t);
  const { post, run, provenHello } = device();
  const hello = provenHello();
  run(hello);
  t.strictSame(post(hello), []);
  t.equal(dtls.handshakeCount, 0);
});
