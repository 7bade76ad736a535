import { mkdirSync, mkdtempSync, renameSync, rmSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { Command } from 'commander';
import { checkDatabase, copyDatabase } from '../../db/sqlite/backup.js';
import { DATABASE_FILE } from '../../db/sqlite/files.js';
import { isoMilliseconds } from '../support/dates.js';
import { flushFolder } from '../support/flush.js';
import { describeFiles, writeArchive } from './backups/archive.js';
import { gatherFiles, isWithin } from './backups/gather.js';
import { interruptible } from './backups/interruptible.js';
import {
  BACKUP_FORMAT,
  KEY_FILE,
  listContents,
  type Manifest,
  stampOf,
} from './backups/manifest.js';
import { checkSource, refuseDatabase } from './backups/source.js';
import { type Context, contextOfProcess } from './context.js';
import { loadSecretKey } from './secret-key.js';

export function backupCommand(): Command {
  return new Command('backup')
    .description('Copy the data folder into one file, secret key included; the server may run')
    .argument('<target>', 'the file to make, compressed if it ends in .gz or .tgz; or its folder')
    .option('--replace', 'replace a file of that name, once the new one is whole')
    .action(async (target: string, { replace = false }: { replace?: boolean }) => {
      const context = contextOfProcess();
      const report = await interruptible('No backup was made', async (signal) => {
        refuseDatabase(context.settings.databaseUrl, 'pg_dump');
        checkSource(context.settings.dataDir);
        const file = chooseFile(context, target, replace);
        const manifest = await writeBackup(context, file, signal);
        return `${file} holds ${context.settings.dataDir} as of ${manifest.created}:\n${listContents(manifest)}`;
      });
      console.log(report);
      console.log(
        'It is not encrypted, and holds the secret key: whoever reads it has every stored password ' +
          'of a callback and key of a device. Your SCAMPI_ settings are not in it.',
      );
    });
}

function chooseFile({ settings, clock }: Context, target: string, replace: boolean): string {
  if (target === '-' || target === '') throw new Error('name a file or a folder to write to');
  const isFolder = /[/\\]$/.test(target) || statOf(target)?.isDirectory();
  const file = resolve(target, isFolder ? `scampi-${stampOf(clock.now())}.tar` : '');
  const folder = dirname(file);
  if (!statOf(folder)?.isDirectory())
    throw new Error(`there is no folder ${folder}; make it first`);
  if (isWithin(settings.dataDir, folder)) {
    throw new Error(`${file} is in the data folder, which is what is copied; name another place`);
  }
  const existing = statOf(file);
  if (existing && !existing.isFile()) throw new Error(`${file} is no plain file; name another`);
  if (existing && !replace) throw new Error(`${file} exists; name another file, or add --replace`);
  return file;
}

const statOf = (path: string) => statSync(path, { throwIfNoEntry: false });

async function writeBackup(
  { settings, clock }: Context,
  file: string,
  signal: AbortSignal,
): Promise<Manifest> {
  const key = loadSecretKey(settings, { create: false });
  // Beside the target, since a rename does not cross file systems.
  const scratch = mkdtempSync(join(dirname(file), '.scampi-backup-'));
  try {
    const folder = join(scratch, 'files');
    mkdirSync(folder);
    const created = isoMilliseconds(clock.now());
    // The database goes first: a file that it speaks of is then already there.
    const database = join(folder, DATABASE_FILE);
    const databaseFormat = await copyDatabase(settings.dataDir, database, signal);
    await gatherFiles(settings, folder, signal);
    await writeFile(join(folder, KEY_FILE), `${key.toString('hex')}\n`, { mode: 0o600 });
    checkDatabase(database);

    const files = await describeFiles(folder, signal);
    const manifest = { format: BACKUP_FORMAT, databaseFormat, created, files };
    const draft = join(scratch, 'archive');
    await writeArchive(draft, { folder, manifest, gzip: /\.t?gz$/i.test(file) }, signal);
    renameSync(draft, file);
    flushFolder(dirname(file));
    return manifest;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
