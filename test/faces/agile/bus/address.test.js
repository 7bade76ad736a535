import fc from 'fast-check';
import t from 'tap';
import { loadSettings } from '#dist/server/cli/settings.js';
import { parseBusAddresses } from '#dist/server/faces/agile/bus/address.js';
import { tempFolder } from '../../../helpers/basics.js';

t.test('reads an address as a daemon prints it', async (t) => {
  for (const [text, ...addresses] of [
    ['unix:path=/srv/bus,guid=0123abcd', 'unix:path=/srv/bus'],
    ['unix:path=/srv/my%20bus', 'unix:path=/srv/my bus'],
    ['unix:path=4000', 'unix:path=./4000'],
    ['tcp:port=4000,host=bus.example,family=ipv4', 'tcp:host=bus.example,port=4000'],
    ['unix:path=/srv/bus;tcp:port=4000;', 'unix:path=/srv/bus', 'tcp:host=localhost,port=4000'],
  ]) {
    t.same(parseBusAddresses(text), addresses, text);
  }
});

t.test('takes an abstract socket only where Node can dial one', async (t) => {
  const expected = parseInt(process.versions.node) >= 22 ? ['unix:abstract=/agile'] : undefined;
  t.strictSame(parseBusAddresses('unix:abstract=/agile'), expected);
});

t.test('stops the start at a wrong address, with what was expected', async (t) => {
  for (const text of [
    '/srv/bus',
    'session',
    ';',
    'unix:',
    'unix:tmpdir=/srv',
    'unix:path=/srv/a,abstract=b',
    'unix:path=/srv/a,path=/srv/b',
    'unix:path=/srv/%zz',
    'unix:path=/srv/a%3bb',
    `unix:path=/${'x'.repeat(107)}`,
    'unixexec:path=/srv/program',
    'tcp:host=bus.example',
    'tcp:host=bus.example,port=65536',
    'unix:path=/srv/bus;autolaunch:',
  ]) {
    const env = { SCAMPI_FACES: 'agile', SCAMPI_DBUS_ADDRESS: text };
    t.throws(
      () => loadSettings(env, tempFolder()),
      { message: /SCAMPI_DBUS_ADDRESS must be a D-Bus address: unix:path=FILE/ },
      text,
    );
  }
});

t.test('gives one plain address for any escaped path, or refuses it', async (t) => {
  const check = fc.property(fc.string({ unit: 'grapheme-ascii' }), (name) => {
    const addresses = parseBusAddresses(`unix:path=/${encodeURIComponent(name)}`);
    return /[\p{Cc}:,;]/u.test(name) ? !addresses : `${addresses}` === `unix:path=/${name}`;
  });
  t.doesNotThrow(() => fc.assert(check, { seed: 9 }));
});
