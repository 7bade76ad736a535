import { existsSync, mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, Option } from 'commander';
import { checkDatabase, dataNames } from '../../db/sqlite/backup.js';
import { DATABASE_FILE, lockFolder } from '../../db/sqlite/files.js';
import { makeDraft, recoverFolder, swapInDraft } from '../../db/sqlite/folder-swap.js';
import { readArchive } from './backups/archive.js';
import { isWithin } from './backups/gather.js';
import { interruptible } from './backups/interruptible.js';
import { listContents, type Manifest, SETTINGS_FOLDER, stampOf } from './backups/manifest.js';
import { refuseDatabase } from './backups/source.js';
import { type Context, contextOfProcess } from './context.js';
import { loadSecretKey } from './secret-key.js';

interface Flags {
  replace?: true;
  check?: true;
}

export function restoreCommand(): Command {
  return new Command('restore')
    .description('Check a backup, and unpack it into the data folder; the server must be stopped')
    .argument('<file>', 'what "scampi backup" made')
    .option('--replace', 'set aside what the data folder holds')
    .addOption(new Option('--check', 'only check the file, and list it').conflicts('replace'))
    .action(async (given: string, { replace, check }: Flags) => {
      const context = contextOfProcess();
      const file = resolve(given);
      const report = await interruptible(`${file} cannot be restored`, (signal) => {
        // A check touches no data folder.
        if (!check) refuseDatabase(context.settings.databaseUrl, 'pg_dump and pg_restore');
        const stats = statSync(file, { throwIfNoEntry: false });
        if (!stats) throw new Error('there is no such file');
        if (stats.isDirectory()) throw new Error('it is a folder; name a backup in it');
        return check ? checkOnly(file, signal) : restore(context, file, !!replace, signal);
      });
      console.log(report);
    });
}

async function unpackChecked(file: string, folder: string, signal: AbortSignal): Promise<Manifest> {
  const manifest = await readArchive(file, folder, signal);
  checkDatabase(join(folder, DATABASE_FILE));
  return manifest;
}

async function checkOnly(file: string, signal: AbortSignal): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'scampi-check-'));
  try {
    const manifest = await unpackChecked(file, folder, signal);
    return `${file} is a whole backup of ${manifest.created}:\n${listContents(manifest)}`;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

async function restore(
  { settings: { dataDir, secretKey }, clock }: Context,
  file: string,
  replace: boolean,
  signal: AbortSignal,
): Promise<string> {
  if (existsSync(dataDir) && isWithin(dataDir, file)) {
    throw new Error('it is in the data folder, whose content it would replace; move it out');
  }
  const lock = lockFolder(dataDir);
  try {
    if (!replace && dataNames(dataDir).length > 0) {
      throw new Error(`${dataDir} holds data; add --replace to set that aside`);
    }
    const draft = makeDraft(dataDir);
    const manifest = await unpackChecked(file, draft, signal);
    const heldKey = loadSecretKey({ dataDir: draft }, { create: false });
    if (secretKey && !secretKey.equals(heldKey)) {
      throw new Error('SCAMPI_SECRET_KEY is not the key of its secrets; unset it to use that one');
    }
    signal.throwIfAborted();
    const kept = swapInDraft(dataDir, dataNames(dataDir), stampOf(clock.now()));

    const lines = [`${dataDir} holds the backup of ${manifest.created}:`, listContents(manifest)];
    if (manifest.files.some(({ name }) => name.startsWith(`${SETTINGS_FOLDER}/`))) {
      lines.push(`Where a setting's own file is gone, set it to its copy in ${SETTINGS_FOLDER}/.`);
    }
    if (kept) lines.push(`What it held before is in ${kept}; remove that when all is well.`);
    return lines.join('\n');
  } finally {
    try {
      recoverFolder(dataDir);
    } finally {
      lock.close();
    }
  }
}
