import t from 'tap';
import { START } from '../../helpers/clock.js';
import { dtlsMissing as skip, makeCertificate } from '../../helpers/dtls.js';
import { CA, DEVICE, pskOf, serverInMemory } from './setup.js';

const sessionOf = (device) => device.connect().client.connection.exportSession();

function resumes({ device, events }, options) {
  device({ address: '192.0.2.77', ...options }).connect();
  return events.at(-1).kind === 'resumed';
}

for (const [way, tickets] of [
  ['ticket', true],
  ['session id', false],
]) {
  t.test(`resumes by ${way} from a new address, as the same identity`, { skip }, async (t) => {
    for (const [certificate, identity] of [
      [undefined, 'psk spot-1'],
      [DEVICE, 'x509 spot-1'],
    ]) {
      const { device, events, heard, dtls } = serverInMemory(t);
      const session = sessionOf(device({ certificate, tickets }));
      for (const address of ['192.0.2.7', '2001:db8::7']) {
        t.ok(device({ certificate, tickets, session, address }).connect().echoes());
        t.match(events.at(-1), { kind: 'resumed', identity, address });
        t.equal(heard.at(-1).peer.identity, identity);
      }
      t.equal(dtls.sessionCount, 2, 'the most that an identity has');
    }
  });

  t.test(`does not resume by ${way} once the identity is withdrawn`, { skip }, async (t) => {
    const { device, authority, events } = serverInMemory(t);
    const session = sessionOf(device({ tickets }));
    authority.withdrawn.add('psk spot-1');
    t.notOk(device({ tickets, session }).connect().echoes());
    device({ tickets, session, psk: pskOf('spot-2') }).connect();
    t.match(events.at(-1), { kind: 'done', identity: 'psk spot-2' });
  });

  t.test(`resumes by ${way} for a week, or until the certificate ends`, { skip }, async (t) => {
    const server = serverInMemory(t);
    const certificate = makeCertificate({ issuer: CA, notAfter: START + 3600_000 });
    const byKey = { tickets, session: sessionOf(server.device({ tickets })) };
    const byCertificate = { tickets, certificate };
    byCertificate.session = sessionOf(server.device(byCertificate));
    t.ok(resumes(server, byCertificate));
    await server.clock.advance({ hours: 2 });
    t.notOk(resumes(server, byCertificate));
    await server.clock.advance({ hours: 165 });
    t.ok(resumes(server, byKey));
    await server.clock.advance({ hours: 1 });
    t.notOk(resumes(server, byKey));
  });
}

t.test('a ticket outlives a restart, but no change of key or of trust', { skip }, async (t) => {
  const session = sessionOf(serverInMemory(t).device());
  t.ok(resumes(serverInMemory(t), { session }));
  t.notOk(resumes(serverInMemory(t, { ticketKey: Buffer.alloc(32, 8) }), { session }));
  t.notOk(resumes(serverInMemory(t, { trustedPem: undefined }), { session }));
});

t.test('a withdrawal in the middle of a resumption ends it', { skip }, async (t) => {
  const { device, authority, reasons } = serverInMemory(t);
  const { client, post, hear, run, provenHello } = device({ session: sessionOf(device()) });
  const lastFlight = hear(post(provenHello()));
  authority.withdrawn.add('psk spot-1');
  run(lastFlight);
  t.equal(client.fault, 'closed');
  t.strictSame(reasons(), ['the credentials were withdrawn']);
});

t.test('the session cache is bounded, and one device cannot flush it', { skip }, async (t) => {
  const server = serverInMemory(t, { maxSessions: 2 });
  const join = (name) => sessionOf(server.device({ tickets: false, psk: pskOf(name) }));
  const first = { tickets: false, session: join('spot-1') };
  for (let i = 0; i < 3; i++) join('spot-2');
  t.ok(resumes(server, first));
  join('spot-3');
  t.notOk(resumes(server, first));
});
