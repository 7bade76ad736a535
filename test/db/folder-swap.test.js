import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import t from 'tap';
import { dataNames } from '#dist/db/sqlite/backup.js';
import { lockFolder } from '#dist/db/sqlite/files.js';
import { makeDraft, recoverFolder, swapInDraft } from '#dist/db/sqlite/folder-swap.js';
import { tempFolder } from '../helpers/basics.js';

const OLD = { 'scampi.db': 'old', 'scampi.db-wal': 'old', 'secret.key': 'old' };
const NEW = { 'dtls-key.pem': 'new', 'scampi.db': 'new', 'secret.key': 'new' };

function fill(folder, files) {
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(folder, name), text);
}

const contentOf = (folder) =>
  Object.fromEntries(
    dataNames(folder).map((name) => [name, fs.readFileSync(join(folder, name), 'utf8')]),
  );

/** Ends the work in place of a rename, as a crash would. Gives whether it came that far. */
function cutShort(renames, work) {
  const { renameSync } = fs;
  const crash = new Error('The process has died');
  fs.renameSync = (...args) => {
    if (renames-- === 0) throw crash;
    renameSync(...args);
  };
  syncBuiltinESMExports();
  try {
    work();
    return false;
  } catch (error) {
    if (error !== crash) throw error;
    return true;
  } finally {
    fs.renameSync = renameSync;
    syncBuiltinESMExports();
  }
}

t.test('a restore that is cut short anywhere leaves all old data, or all new', async (t) => {
  const outcomes = new Set();
  for (let renames = 0, wasCut = true; wasCut; renames++) {
    for (const renamesInRecovery of [0, 1, 2]) {
      const dataDir = tempFolder();
      fill(dataDir, OLD);
      fill(makeDraft(dataDir), NEW);
      wasCut = cutShort(renames, () => swapInDraft(dataDir, dataNames(dataDir), 'then'));
      cutShort(renamesInRecovery, () => recoverFolder(dataDir));
      lockFolder(dataDir).close();

      const kept = join(dataDir, 'replaced-then');
      const isReplaced = fs.existsSync(kept);
      t.strictSame(contentOf(dataDir), isReplaced ? NEW : OLD);
      if (isReplaced) t.strictSame(contentOf(kept), OLD);
      t.notMatch(fs.readdirSync(dataDir).join(), '.restore');
      if (wasCut) outcomes.add(isReplaced);
    }
  }
  t.strictSame([...outcomes], [false, true]);
});
