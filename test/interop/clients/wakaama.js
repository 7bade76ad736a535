export const wakaama = {
  name: 'Wakaama',
  variable: 'INTEROP_WAKAAMA_CLIENT',
  version: '1.1',
  fixedFlags: ['-4', '-l', 0],
  flags: {
    url: (url) => ['-h', new URL(url).hostname, '-p', new URL(url).port],
    endpoint: (name) => ['-n', name],
    lifetimeSeconds: (seconds) => ['-t', seconds],
    bootstrap: () => ['-b'],
    blockBytes: (bytes) => ['-S', bytes],
  },
  commands: { update: 'update 123', send: (path) => `send 123 ${path}` },
  quit: (program) => program.type('quit'),

  shortServerId: 123,
  serverInstance: '/1/0',
  manufacturer: 'Open Mobile Alliance',
  testObject: { id: 31024, instanceId: 10, values: { Integer: 1, Float: 3 }, execute: { id: 2 } },
  counter: {
    path: '/31024/11/1',
    raise: ({ program }, next) => program.type(`change /31024/11/1 ${next}`),
  },
  lacks: {
    ...Object.fromEntries(
      ['cbor', 'json', 'lwm2m-cbor'].flatMap((format) =>
        ['read', 'write'].map((use) => [
          `${use} ${format}`,
          `The example is built without ${format}`,
        ]),
      ),
    ),
    bytes: 'The test object has no opaque resource',
    pack: 'Bootstrap-Pack came with LwM2M 1.2',
    depth: 'The depth of Discover came with LwM2M 1.2',
    composite: 'Wakaama has no composite operations',
    prefix: 'The example client takes a host and a port, and no path',
    list: 'The test object has no multi-instance resource',
    updateTrigger: 'Wakaama answers the Execute of /1/x/8 but sends no Update',
    lifetime: 'Wakaama stores a new lifetime but does not report it',
    trigger: 'The Server object has no resource 9',
  },
};
