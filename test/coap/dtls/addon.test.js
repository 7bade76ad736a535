import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import t from 'tap';
import { tempFolder } from '../../helpers/basics.js';
import { dtlsMissing as skip } from '../../helpers/dtls.js';

const ADDON = 'dist/server/coap/dtls/addon.js';

/** Just enough of the package to build the addon and to ask about it. */
function unbuiltCopy() {
  const cwd = tempFolder();
  const filter = (path) => !path.endsWith(join('native', 'build'));
  for (const path of ['package.json', 'scripts', 'native', ADDON, 'dist/server/support']) {
    cpSync(new URL(`../../../${path}`, import.meta.url), join(cwd, path), {
      recursive: true,
      filter,
    });
  }
  const node = (args, env) =>
    spawnSync(process.execPath, args, { cwd, env: { ...process.env, LD_PRELOAD: '', ...env } });
  const ask = `import('./${ADDON}').then((m) => console.log(m.hasRawPublicKeys(), m.dtlsFault()))`;
  return { cwd, node, fault: () => `${node(['-e', ask]).stdout}` };
}

t.test('with no compiler the install succeeds, and the fault says so', { skip }, async (t) => {
  const { cwd, node, fault } = unbuiltCopy();
  t.equal(node(['scripts/build-addon.js'], { CC: join(cwd, 'cc') }).status, 0);
  t.match(
    fault(),
    /^false .*not built \(there is no C compiler\).* run "node .*build-addon.js"\n$/,
  );
});

t.test('a damaged addon is a fault of one line', async (t) => {
  const { cwd, fault } = unbuiltCopy();
  mkdirSync(join(cwd, 'native/build/Release'), { recursive: true });
  writeFileSync(join(cwd, 'native/build/Release/dtls.node'), 'no library');
  t.match(fault(), /^false The DTLS addon does not load .* run "node .*build-addon.js"\n$/);
});
