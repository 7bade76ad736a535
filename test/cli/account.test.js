import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { bearer, byPassword, PASSWORD, statusFor } from '../enforcer/callers.js';
import { eventually, tempFolder } from '../helpers/basics.js';
import { startScampi } from '../helpers/scampi.js';

const MAIN = fileURLToPath(import.meta.resolve('#dist/server/cli/main.js'));
const scriptMissing =
  spawnSync('script', ['--version']).status !== 0 && "util-linux's script is missing";

/** `scampi account` with these words and this stdin. */
const commandIn =
  (dataDir) =>
  (words, input = '') => {
    const options = {
      env: { SCAMPI_DATA_DIR: dataDir },
      cwd: tempFolder(),
      input,
      encoding: 'utf8',
    };
    return spawnSync(process.execPath, [MAIN, 'account', ...words.split(' ')], options);
  };

t.test('resets a lost password and manages accounts, once the server has stopped', async (t) => {
  const scampi = await startScampi(t);
  const account = commandIn(scampi.dataDir);
  const { token } = (await scampi.api.post('/api/accounts/admin/tokens')).body;
  t.match(account('list'), {
    status: 1,
    stderr: /^scampi: A server is using the data folder .*\/api\/accounts\n$/,
  });

  let made;
  await scampi.restart({ SCAMPI_ADMIN_PASSWORD: '' }, () => {
    made = /its password: (\w{24})$/m.exec(account('password admin --generate').stdout)[1];
    const asWindowsSavesIt = Buffer.from(`\uFEFF${PASSWORD}\r\n`, 'utf16le');
    t.equal(
      account('add sam --role Viewer --endpoints a*,b;c --external-id x', asWindowsSavesIt).status,
      0,
    );
    t.equal(account('add gone --role viewer --generate').status, 0);
    t.equal(account('change sam --role operator --services s --external-id=').status, 0);
    t.equal(account('remove gone').status, 0);
    t.strictSame(
      account('list')
        .stdout.split('\n')
        .map((line) => line.split(/ {2,}/)),
      [
        ['NAME', 'ROLE', 'ENDPOINTS', 'SERVICES', 'EXTERNAL ID'],
        ['admin', 'admin', '-', '-', '-'],
        ['sam', 'operator', 'a*,b,c', 's', '-'],
        [''],
      ],
    );
  });
  t.strictSame(
    [await statusFor(scampi, byPassword('sam')), await statusFor(scampi, bearer(token))],
    [200, 401],
  );
  const { body: audit } = await scampi.api.get('/api/audit', undefined, byPassword('admin', made));
  t.equal(audit.filter(({ reason }) => reason.startsWith('scampi account: ')).length, 5);
});

t.test('says in one line what is wrong, and changes nothing', async (t) => {
  const dataDir = join(tempFolder(), 'data');
  const account = commandIn(dataDir);
  t.match(account('password admin --generate'), { status: 1, stderr: /holds no data of Scampi/ });
  t.notOk(existsSync(dataDir));
  account('add root --role admin', PASSWORD);
  for (const [words, input, message] of [
    ['remove root', '', /last admin/],
    ['password nobody', PASSWORD, /no account nobody/],
    ['password root', '', /no password; --generate/],
    ['password root', 'short\n', /12 characters/],
    ['password root', `root\n${PASSWORD}\n`, /on one line/],
    ['password root', `${PASSWORD} \r\n \r\n`, /space at an end/],
    ['add sam', PASSWORD, /Give --role/],
  ]) {
    const { status, stderr } = account(words, input);
    t.match(
      { status, stderr, lines: stderr.split('\n').length },
      { status: 1, stderr: message, lines: 2 },
    );
  }
  t.strictSame(
    JSON.parse(account('list --json').stdout).map(({ name }) => name),
    ['root'],
  );
});

t.test(
  'asks twice at a terminal, and shows nothing that is typed',
  { skip: scriptMissing },
  async (t) => {
    const dataDir = tempFolder();
    async function type(...lines) {
      const env = {
        PATH: process.env.PATH,
        SCAMPI_DATA_DIR: dataDir,
        NODE: process.execPath,
        MAIN,
      };
      const command = '"$NODE" "$MAIN" account add sam --role admin';
      const child = spawn('script', ['-qec', command, '/dev/null'], { env, cwd: dataDir });
      t.teardown(() => child.kill());
      const closed = once(child, 'close');
      let shown = '';
      child.stdout.on('data', (text) => (shown += text));
      for (const [index, line] of lines.entries()) {
        await eventually(() => shown.includes(['New password: ', 'Once more: '][index]));
        child.stdin.write(line);
      }
      return { status: (await closed)[0], shown };
    }
    t.match(await type('\x03'), { status: 1, shown: /No password was given/ });
    t.match(await type(`${PASSWORD}\r`, 'a slip of the finger\r'), { status: 1, shown: /differ/ });
    const { status, shown } = await type(`${PASSWORD}\r`, `${PASSWORD}\r`);
    t.strictSame([status, shown.includes(PASSWORD)], [0, false]);
    t.equal(
      await statusFor(await startScampi(t, { SCAMPI_DATA_DIR: dataDir }), byPassword('sam')),
      200,
    );
  },
);
