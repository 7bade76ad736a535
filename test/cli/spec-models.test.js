import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { readModelFiles } from '#dist/server/faces/agile/model/files.js';
import { LAMP } from '../faces/agile/model/reading.js';
import { tempFolder } from '../helpers/basics.js';
import { runCommand } from '../helpers/command.js';

const SHIPPED = fileURLToPath(new URL('../../specs/agile', import.meta.url));
const MISSPELT = LAMP.replace('Number', 'Nomber');

function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

async function spec(t, ...args) {
  const command = runCommand(t, ['spec', ...args]);
  return [await command.exited, command.output];
}

t.test("finds no fault in Scampi's own models", async (t) => {
  t.same(await spec(t, 'check', SHIPPED), [0, '2 files: 0 errors, 0 warnings\n']);
});

t.test('prints every fault of a folder, and exits with 1 only for an error', async (t) => {
  const folder = folderWith({
    'lamp.yml': MISSPELT,
    'more/Open.YAML': 'Open: {type: Object}',
    '.hidden/ci.yml': '[',
    'notes.txt': '[',
  });
  const [code, output] = await spec(t, 'check', folder, join(folder, 'lamp.yml'));
  t.equal(code, 1);
  t.same(output.replaceAll(`${folder}/`, '').split('\n'), [
    'lamp.yml:2:17: unknown type "Nomber"; did you mean "Number"?',
    'more/Open.YAML:1:14: warning: "Open" is an Object with no content; it is read as "Object*"',
    '2 files: 1 error, 1 warning',
    '',
  ]);
  t.match(await spec(t, 'check', join(folder, 'more')), [0, /0 errors, 1 warning/]);
});

t.test('reads a model as editors save it', async (t) => {
  const faultsOf = (content) =>
    readModelFiles([folderWith({ 'a.yml': content })]).faults.map(
      ({ at, message }) => `${at.line}:${at.column} ${message}`,
    );
  const windows = `\uFEFF${MISSPELT.replaceAll('\n', '\r\n')}`;
  const utf16 = () => Buffer.from(windows, 'utf16le');
  for (const content of [windows, MISSPELT.replaceAll('\n', '\r'), utf16(), utf16().swap16()]) {
    t.same(faultsOf(content), ['2:17 unknown type "Nomber"; did you mean "Number"?']);
  }
  t.match(faultsOf(Buffer.from(`${LAMP}# é`, 'latin1')), [/^5:1 .*save the text as UTF-8/]);
});

t.test('says why there is no model to read', async (t) => {
  t.same(await spec(t, 'check', 'nowhere.yml'), [1, 'scampi: nowhere.yml does not exist\n']);
  t.throws(() => readModelFiles([tempFolder()]), /holds no .yml or .yaml file/);
  const half = '#'.repeat(2 ** 19 + 1);
  t.throws(() => readModelFiles([folderWith({ 'a.yml': half, 'b.yml': half })]), /than 1 MiB/);
  const many = Object.fromEntries(Array.from({ length: 1001 }, (_, n) => [`${n}.yml`, '']));
  t.throws(() => readModelFiles([folderWith(many)]), /at most 1000 files/);
});

t.test('exports each format into the folder, and through no link out of it', async (t) => {
  const folder = folderWith({ 'lamp.yml': LAMP, 'kept.txt': 'kept' });
  const out = tempFolder();
  symlinkSync(join(folder, 'kept.txt'), join(out, 'index.html'));
  for (const format of ['html', 'json', 'swagger', 'dbus-xml']) {
    t.match(await spec(t, 'export', folder, '--format', format, '--out', out), [0, /Wrote /]);
  }
  t.same(readdirSync(out), ['index.html', 'model.json', 'org.example.Lamp.xml', 'swagger.json']);
  t.equal(readFileSync(join(folder, 'kept.txt'), 'utf8'), 'kept');
});

t.test('exports nothing of a wrong model, and names a folder that it cannot make', async (t) => {
  const folder = folderWith({ 'wrong.yml': MISSPELT, 'lamp.yml': LAMP });
  const run = (file, out) =>
    spec(t, 'export', join(folder, file), '--format', 'json', '--out', join(folder, out));
  t.match(await run('wrong.yml', 'out'), [1, /unknown type "Nomber"/]);
  t.notOk(existsSync(join(folder, 'out')));
  t.match(await run('lamp.yml', 'lamp.yml'), [1, /^scampi: Cannot write to .*lamp.yml: /m]);
});
