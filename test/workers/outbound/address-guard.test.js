import fc from 'fast-check';
import t from 'tap';
import { AddressGuard } from '#dist/workers/outbound/address-guard.js';

t.test('always refuses link-local addresses, and nothing else by default', async (t) => {
  const guard = new AddressGuard([]);
  for (const host of [
    '169.254.1.2',
    '169.254.1.2.',
    '169.254.1.2:80',
    '169.254.258',
    '１６９.254.1.2',
    '%3169.254.1.2',
    'FE80::1',
    '[fe80::1%25eth0]',
    'fe80::1%eth0',
    '[64:ff9b::a9fe:102]',
    '[64:ff9b:1::a9fe:102]',
    '[::169.254.1.2]',
    '[2002:a9fe:102::1]',
  ]) {
    t.match(guard.refusal(host), /link-local/, host);
  }
  for (const host of ['127.0.0.1', '10.0.0.1', '[::1]', 'app.example', '169.254.1.2.example', '']) {
    t.equal(guard.refusal(host), undefined, host);
  }
});

t.test('judges an address alike in every spelling', async (t) => {
  const guards = ['128.0.0.0/2', '::ffff:128.0.0.0/98'].map((cidr) => new AddressGuard([cidr]));
  const property = fc.property(fc.uint8Array({ minLength: 4, maxLength: 4 }), (array) => {
    const bytes = Buffer.from(array);
    const hex = bytes.toString('hex');
    const spellings = [
      bytes.join('.'),
      `${bytes.readUInt32BE()}`,
      `0x${hex}`,
      [...bytes].map((byte) => `0${byte.toString(8)}`).join('.'),
      `::ffff:${bytes.join('.')}`,
      `[0:0:0:0:0:FFFF:${hex.slice(0, 4)}:${hex.slice(4)}]`,
      ...['::', '::ffff:0:', '64:ff9b::', '64:ff9b:1::'].map((start) => start + bytes.join('.')),
      `2002:${hex.slice(0, 4)}:${hex.slice(4)}::1`,
    ];
    const denied = bytes[0] >= 128 && bytes[0] < 192;
    return guards.every((guard) => spellings.every((host) => !!guard.refusal(host) === denied));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});

t.test('keeps the families apart, and takes the unspecified address for loopback', async (t) => {
  t.equal(new AddressGuard(['::/0']).refusal('10.0.0.1'), undefined);
  t.equal(new AddressGuard(['0.0.0.0/0']).refusal('[::1]'), undefined);
  const guard = new AddressGuard(['127.0.0.0/8', '::1/128']);
  for (const host of ['0.0.0.0', '0', '[::]', '[::ffff:0.0.0.0]']) {
    t.match(guard.refusal(host), /SCAMPI_OUTBOUND_DENY/, host);
  }
});
