import t from 'tap';
import { peerAt } from '#dist/server/coap/transport.js';
import { dtlsMissing as skip, makeCertificate } from '../../helpers/dtls.js';
import { DEVICE, pskOf, SERVER, serverInMemory } from './setup.js';

/** Leaves a handshake under way, and says whether the server took it up. */
const begin = ({ post, provenHello }) => post(provenHello()).length > 0;

t.test('keeps nothing for a hello until its cookie comes back', { skip }, async (t) => {
  const { device, dtls, clock, events } = serverInMemory(t);
  const { client, post, hear } = device({ port: 5000 });
  const [hello] = client.connect();
  const answer = post([hello]);
  t.ok(Buffer.concat(answer).length < hello.length, 'and amplifies nothing');

  const proven = hear(answer);
  device({ port: 5001 }).post(proven);
  device({ port: 5000, address: '192.0.2.2' }).post(proven);
  t.strictSame([dtls.handshakeCount, clock.pending, events], [0, [], []]);
  post(proven);
  t.equal(dtls.handshakeCount, 1);
});

t.test('a cookie is good for two minutes, and never for more than four', { skip }, async (t) => {
  const { device, clock, reasons } = serverInMemory(t);
  const [early, late] = [device(), device()];
  const hellos = [early.provenHello(), late.provenHello()];
  await clock.advance({ minutes: 2 });
  early.run(hellos[0]);
  t.ok(early.client.isConnected);
  await clock.advance({ minutes: 2 });
  late.run(hellos[1]);
  t.match(late.client.fault, /handshake failure/);
  t.strictSame(reasons(), ['the device needed a second cookie']);
});

t.test('at the cap the session that was silent longest is closed', { skip }, async (t) => {
  const { device, dtls, events } = serverInMemory(t, { maxSessions: 2 });
  const join = (name) => device({ psk: pskOf(name) }).connect();
  const [first, second] = [join('spot-1'), join('spot-2')];
  first.echoes();
  const third = join('spot-3');
  second.run();
  t.equal(second.client.fault, 'closed');
  t.match(events[2], { kind: 'ended', identity: 'psk spot-2', reason: 'too many sessions' });
  t.strictSame([first.echoes(), third.echoes(), dtls.sessionCount], [true, true, 2]);
});

t.test('at the cap a handshake waits for a place, on one timer for all', { skip }, async (t) => {
  const { device, dtls, clock, reasons } = serverInMemory(t, { maxHandshakes: 3 });
  const taken = [1, 2, 3, 4].map((host) => begin(device({ address: `192.0.2.${host}` })));
  t.strictSame(taken, [true, true, true, false]);
  t.strictSame([dtls.handshakeCount, clock.pending.length], [3, 1]);
  t.strictSame(reasons(), ['too many handshakes under way']);
  await clock.advance({ seconds: 60 });
  t.ok(device().connect().echoes());
});

t.test('one host cannot keep others from shaking hands', { skip }, async (t) => {
  for (const addressOf of [() => '192.0.2.66', (i) => `2001:db8::${i + 1}`]) {
    const { device, dtls } = serverInMemory(t, { maxHandshakes: 4 });
    const flood = () => [0, 1, 2, 3, 4, 5].map((i) => begin(device({ address: addressOf(i) })));
    t.strictSame(flood(), [true, true, true, true, false, false]);
    const other = device({ address: '2001:db8:0:1::1' });
    const lastFlight = other.hear(other.post(other.provenHello()));
    t.notOk(flood().includes(true));
    t.equal(dtls.handshakeCount, 4);
    other.run(lastFlight);
    t.ok(other.echoes());
  }
});

t.test('ends the session of one identity, or all, with a close_notify', { skip }, async (t) => {
  const { device, dtls, heard, clock } = serverInMemory(t);
  const [first, second] = ['spot-1', 'spot-2'].map((id) => device({ psk: pskOf(id) }).connect());
  first.echoes();
  dtls.endSessions('psk spot-1');
  first.run();
  t.equal(first.client.fault, 'closed');
  t.ok(second.echoes());

  dtls.send(Buffer.from('to nobody'), heard[0].peer);
  dtls.send(Buffer.from('to no identity'), peerAt('192.0.2.1', second.port));
  t.strictSame([first.post(), second.post()], [[], []]);

  begin(device());
  dtls.close();
  second.run();
  t.equal(second.client.fault, 'closed');
  t.notOk(begin(device()));
  t.strictSame([dtls.sessionCount, dtls.handshakeCount, clock.pending], [0, 0, []]);
});

t.test('a long chain goes out in datagrams of at most 1152 bytes', { skip }, async (t) => {
  const chain = Array.from({ length: 8 }, () => makeCertificate().certPem).join('');
  const certificate = { ...SERVER, certPem: SERVER.certPem + chain };
  const { device, clock } = serverInMemory(t, { certificate });
  const { post, hear, run, provenHello, echoes } = device({ certificate: DEVICE });
  const flight = post(provenHello());
  await clock.advance({ seconds: 2 });
  const copy = post();
  t.ok(flight.length > 2 && [...flight, ...copy].every(({ length }) => length <= 1152));
  run(hear([...flight.slice(0, 1), ...copy]));
  t.ok(echoes());
});

t.test('drops a message that no record can hold, and keeps the session', { skip }, async (t) => {
  const { device, dtls, heard } = serverInMemory(t);
  const { echoes, post } = device().connect();
  t.ok(echoes('x'.repeat(2 ** 14)));
  dtls.send(Buffer.alloc(2 ** 14 + 1), heard[0].peer);
  t.strictSame(post(), []);
  t.ok(echoes());
});
