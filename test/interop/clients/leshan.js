export const leshan = {
  name: 'Leshan',
  variable: 'INTEROP_LESHAN_CLIENT',
  version: '1.1',
  fixedFlags: ['-lh', '127.0.0.1', '-pos', '10:20'],
  flags: {
    url: (url) => ['-u', url],
    endpoint: (name) => ['-n', name],
    lifetimeSeconds: (seconds) => ['-l', seconds],
    bootstrap: () => ['-b'],
    psk: ({ identity, key }) => ['-i', identity, '-p', key],
    x509: ({ certificate, key, server }, file) => [
      ...['-ccert', file('own.der', certificate), '-cprik', file('key.der', key)],
      ...['-scert', file('server.der', server)],
    ],
    queueMode: () => ['-q'],
    blockBytes(bytes, file) {
      const settings = `COAP.PREFERRED_BLOCK_SIZE=${bytes}\nCOAP.MAX_MESSAGE_SIZE=${bytes}\n`;
      file('Californium3.client.properties', settings);
      return [];
    },
  },
  commands: { update: 'update', send: (path) => `send current-value ${path}` },
  quit: (program) => program.signal('SIGTERM'),

  shortServerId: 123,
  serverInstance: '/1/0',
  manufacturer: 'Leshan Demo Device',
  testObject: {
    id: 3442,
    instanceId: 0,
    values: {
      String: 110,
      Integer: 120,
      'Unsigned Integer': 125,
      Float: 130,
      Boolean: 140,
      Opaque: 150,
      Time: 160,
      Objlnk: 170,
    },
    list: 1120,
    execute: { id: 3, argumentsId: 4 },
  },
  counter: { path: '/6/0/0', raise: ({ program }) => program.type('move -w') },
  /** A replacement drops resources, and a write to a dropped list fails inside the demo. */
  restore: (session) => session.post('/3442/0/0'),
  lacks: {
    firmware: 'The demo has no Firmware Update object',
    'read lwm2m-cbor': 'LwM2M CBOR came with LwM2M 1.2',
    'write lwm2m-cbor': 'LwM2M CBOR came with LwM2M 1.2',
    direct: 'Leshan takes bootstrap requests only after it has asked for them',
    package: 'The demo has no Firmware Update object',
    prefix: 'The demo drops the path of its server URI',
    pack: 'Bootstrap-Pack came with LwM2M 1.2',
    depth: 'The depth of Discover came with LwM2M 1.2',
  },
};
