import { randomBytes, randomUUID } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, StartupError } from '../support/errors.js';
import { decodeText } from '../support/text-file.js';
import { SETTINGS } from './settings-table.js';
import type { Settings } from './settings.js';

/** The key of the setting, or else that of `secret.key` in the data folder. */
export function loadSecretKey(
  settings: Pick<Settings, 'dataDir' | 'secretKey'>,
  { create }: { create: boolean },
): Buffer {
  if (settings.secretKey) return settings.secretKey;
  const file = join(settings.dataDir, 'secret.key');
  const key = readKey(file);
  if (key) return key;
  if (!create) {
    throw new StartupError(
      `There is no ${file}: set SCAMPI_SECRET_KEY to the server's key, or SCAMPI_DATA_DIR to its data folder`,
    );
  }
  try {
    createKey(file);
  } catch (error) {
    throw new StartupError(
      `Cannot write ${file} (${messageOf(error)}): set SCAMPI_DATA_DIR to a folder that this user can write`,
    );
  }
  return loadSecretKey(settings, { create: false });
}

function readKey(file: string): Buffer | undefined {
  let text: string;
  try {
    text = decodeText(readFileSync(file));
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    throw new StartupError(
      `Cannot read ${file} (${messageOf(error)}): make it readable, or change SCAMPI_DATA_DIR`,
    );
  }
  const key = SETTINGS.secretKey.parse(text.trim());
  if (key) return key;
  throw new StartupError(
    `${file} must hold 64 hex digits: restore it from a backup, or set SCAMPI_SECRET_KEY`,
  );
}

/** The file appears whole or not at all, and is on disk before anything is sealed with it. */
function createKey(file: string): void {
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  const draft = `${file}.${randomUUID()}`;
  try {
    writeFileSync(draft, `${randomBytes(32).toString('hex')}\n`, { flag: 'wx', mode: 0o600 });
    flush(draft, 'r+');
    publish(draft, file);
  } finally {
    rmSync(draft, { force: true });
  }
  // Windows cannot open a folder.
  if (process.platform !== 'win32') flush(dirname(file), 'r');
}

/** A link never replaces the key of a process that was faster. Not every file system has links. */
function publish(draft: string, file: string): void {
  try {
    linkSync(draft, file);
  } catch {
    if (!existsSync(file)) renameSync(draft, file);
  }
}

function flush(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
