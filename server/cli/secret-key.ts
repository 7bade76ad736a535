import { randomBytes } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, StartupError } from '../support/errors.js';
import { decodeText } from '../support/text-file.js';
import { createPrivateFile } from './private-file.js';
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
    createPrivateFile(file, `${randomBytes(32).toString('hex')}\n`);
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
