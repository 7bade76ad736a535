import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import t from 'tap';
import { SETTINGS } from '#dist/server/cli/settings-table.js';
import { loadSettings } from '#dist/server/cli/settings.js';
import { tempFolder } from '../helpers/basics.js';

const folder = tempFolder();

function load(env, file = '') {
  writeFileSync(join(folder, '.env'), file);
  return loadSettings(env, folder);
}

t.test('has defaults, which an empty value keeps, except for the observed paths', async (t) => {
  const defaults = loadSettings({}, tempFolder());
  t.has(defaults, { host: '127.0.0.1', httpPort: 8080, coapPort: 5683, awakeSeconds: 93 });
  t.same(defaults.autoObserve, [
    [3303, '+', 5700],
    [3304, '+', 5700],
  ]);
  const { httpPort, autoObserve, dataDir } = load({
    SCAMPI_HTTP_PORT: '',
    SCAMPI_AUTO_OBSERVE: '',
  });
  t.same([httpPort, autoObserve, dataDir], [8080, [], join(folder, 'data')]);
});

t.test('reads values as people type them', async (t) => {
  for (const [key, text, value] of [
    ['host', 'LocalHost', '127.0.0.1'],
    ['host', '[::1]', '::1'],
    ['httpPort', ' 0 ', 0],
    ['logLevel', 'DEBUG', 'debug'],
    ['dataDir', '~/scampi', join(homedir(), 'scampi')],
    [
      'autoObserve',
      '3/0/9; /3303/+/, /3/0/9',
      [
        [3, 0, 9],
        [3303, '+'],
      ],
    ],
    ['outboundDeny', '10.0.0.0/8 ::1', ['10.0.0.0/8', '::1/128']],
    ['timeZone', 'europe/madrid', 'Europe/Madrid'],
    ['adminPassword', ' spaces count ', ' spaces count '],
  ]) {
    t.strictSame(load({ [SETTINGS[key].name]: text })[key], value, `${key}: ${text}`);
  }
});

t.test('names a wrong setting and what was expected, but shows no secret', async (t) => {
  for (const [key, text] of Object.entries({
    httpPort: '65536',
    coapPort: '5,683',
    host: 'example.org',
    awakeSeconds: '0',
    autoObserve: '/+/0',
    outboundDeny: '10.0.0.0/33',
    timeZone: 'Mars/Olympus',
    adminPassword: 'too short',
    redisUrl: 'redis://:100%@127.0.0.1',
    secretKey: 'abcdef',
  })) {
    const { name, expected } = SETTINGS[key];
    const shown = /Password|redis|secret/.test(key) ? '' : `, not "${text}"`;
    t.throws(() => load({ [name]: text }), {
      name: 'StartupError',
      message: `${name} must be ${expected}${shown}`,
    });
  }
});

t.test('refuses a setting that would have no effect, and warns of a misspelt one', async (t) => {
  t.throws(() => load({ SCAMPI_PDP_URL: 'http://127.0.0.1' }), /needs SCAMPI_USERINFO_URL/);
  t.match(load({ SCAMPI_HTTP_PROT: '1' }).warnings, [
    /SCAMPI_HTTP_PROT .* nearest is SCAMPI_HTTP_PORT/,
  ]);
});

t.test('reads .env however it was saved, and lets the environment win', async (t) => {
  const lines = [
    'SCAMPI_HOST=0.0.0.0',
    '# SCAMPI_LOG_LEVEL=debug',
    'OTHER="never closed',
    '  export SCAMPI_HTTP_PORT = 9090  # why',
    'SCAMPI_COAP_PORT=1',
    'SCAMPI_ADMIN_PASSWORD="señal # $HOME \\n " # why',
  ];
  const utf16 = (text) => Buffer.from(text, 'utf16le');
  const [lf, crlf] = [lines.join('\n'), lines.join('\r\n')];
  for (const file of [
    lf,
    lines.join('\r'),
    `\uFEFF${crlf}`,
    utf16(`\uFEFF${crlf}`),
    utf16(lf).swap16(),
  ]) {
    const { host, logLevel, httpPort, coapPort, adminPassword, warnings } = load(
      { SCAMPI_COAP_PORT: '2' },
      file,
    );
    t.same(
      [host, logLevel, httpPort, coapPort, adminPassword, warnings],
      ['0.0.0.0', 'info', 9090, 2, 'señal # $HOME \\n ', []],
    );
  }
});

t.test('names the line of .env that is in doubt', async (t) => {
  for (const [line, cause] of [
    ['SCAMPI_HOST: 0.0.0.0', /line 2 .* followed by "="/],
    ['SCAMPI_DATA_DIR="/srv', /line 2 .* end with the quote/],
    ['SCAMPI_DATA_DIR=“/srv”', /line 2 .* typographic/],
    ['SCAMPI_HTTP_PORT=http', /line 2 .* must be a port/],
    [Buffer.from('SCAMPI_DATA_DIR=/año', 'latin1'), /Line 2 is not valid UTF-8/],
  ]) {
    t.throws(() => load({}, Buffer.concat([Buffer.from('\n'), Buffer.from(line)])), cause);
  }
  t.match(load({}, 'SCAMPI_HTTP_PORT=1\nSCAMPI_HTTP_PORT=2'), {
    httpPort: 2,
    warnings: [/line 2 .* replaces/],
  });
});

t.test('any value gives settings, or an error of one line', async (t) => {
  const names = fc.constantFrom(...Object.values(SETTINGS).map(({ name }) => name));
  const property = fc.property(names, fc.string({ unit: 'binary-ascii' }), (name, text) => {
    try {
      return 'host' in load({}, `${name}=${text}`);
    } catch (error) {
      return error.name === 'StartupError' && !error.message.includes('\n');
    }
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 300 }));
});

t.test('the manual lists every setting', async (t) => {
  const manual = readFileSync(new URL('../../docs/settings.md', import.meta.url), 'utf8');
  const names = Object.values(SETTINGS).map(({ name }) => name);
  t.same(
    names.filter((name) => !manual.includes(`| \`${name}\``)),
    [],
  );
});
