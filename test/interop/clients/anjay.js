import { crc32 } from 'node:zlib';

const SUCCEEDS_WITHOUT_RESTART = 5;

/** The demo's own format, in a mode that executes nothing. */
function packageOf(body) {
  const header = Buffer.alloc(20);
  header.write('ANJAY_FW');
  header.writeUInt16BE(2, 8);
  header.writeUInt16BE(SUCCEEDS_WITHOUT_RESTART, 10);
  header.writeUInt32BE(crc32(body), 12);
  header.write('\x031.0', 16);
  return Buffer.concat([header, body]);
}

const ALWAYS = {
  'write json': 'Anjay writes LwM2M JSON but does not read it',
  reset: 'The test object keeps its values through a replacement',
  package: 'The demo takes only firmware with its own header',
};

const BEFORE_1_2 = {
  ...ALWAYS,
  pack: 'Bootstrap-Pack came with LwM2M 1.2',
  depth: 'The depth of Discover came with LwM2M 1.2',
};

const FROM_1_1 = { direct: 'Anjay keeps its bootstrap socket open only where it may speak 1.0' };

const LACKS = {
  '1.0': { ...BEFORE_1_2, send: 'Send came with LwM2M 1.1' },
  1.1: { ...BEFORE_1_2, ...FROM_1_1 },
  1.2: { ...ALWAYS, ...FROM_1_1 },
};

export const anjay = (version) => ({
  name: `Anjay as ${version}`,
  variable: 'INTEROP_ANJAY_CLIENT',
  version,
  fixedFlags: ['-v', version, '-V', version, '--fw-updated-marker-path', 'firmware-marker'],
  flags: {
    url: (url) => ['-u', url],
    endpoint: (name) => ['-e', name],
    lifetimeSeconds: (seconds) => ['-l', seconds],
    bootstrap: () => ['-b'],
    psk: ({ identity, key }) => ['-s', 'psk', '--identity-as-string', identity, '-k', key],
    x509: ({ certificate, key, server }, file) => [
      ...['-s', 'cert', '-C', file('own.der', certificate), '-K', file('key.der', key)],
      ...['-P', file('server.der', server)],
    ],
    downloadPsk: ({ identity, key }) => [
      '--fw-psk-identity',
      Buffer.from(identity).toString('hex'),
      '--fw-psk-key',
      key,
    ],
    queueMode: () => ['-q', 'UQ'],
    // A buffer also has to hold the header and the options.
    blockBytes: (bytes) => ['-I', 2 * bytes, '-O', 2 * bytes],
  },
  commands: { update: 'send-update', send: (path) => `send 1 ${path}` },
  quit: (program) => program.closeInput(),

  shortServerId: 1,
  serverInstance: '/1/1',
  manufacturer: 'Anjay',
  testObject: {
    id: 33605,
    instanceId: 0,
    values: {
      String: 15,
      Integer: 12,
      'Unsigned Integer': 20,
      Float: 18,
      Boolean: 13,
      Opaque: 10,
      Objlnk: 16,
    },
    list: 3,
    counterId: 1,
    execute: { id: 2, argumentsId: 4 },
  },
  /** The test object starts with no instance. */
  prepare: (session) => session.post('/33605', { id: 0, resources: [] }),
  counter: { path: '/33605/0/1', raise: (session) => session.post('/33605/0/2') },
  packageOf,
  escapesBytesIn: ['json', 'senml-json'],
  roundsIntegersIn: 'senml-json',
  lacks: LACKS[version],
});
