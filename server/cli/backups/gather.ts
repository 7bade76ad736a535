import { mkdirSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative, sep } from 'node:path';
import { DATABASE_FILES, dataNames } from '../../../db/sqlite/backup.js';
import { SETTINGS } from '../settings-table.js';
import type { Settings } from '../settings.js';
import { writeGently } from './archive.js';
import { KEY_FILE, MANIFEST_FILE, SETTINGS_FOLDER } from './manifest.js';

/** The settings that name a file or a folder which a start needs. */
const PATH_SETTINGS = [
  'objectsDir',
  'dtlsCertFile',
  'dtlsKeyFile',
  'dtlsCaFile',
  'httpsCertFile',
  'httpsKeyFile',
  'enforcerFile',
] as const;

/** A backup writes these itself. */
const NOT_COPIED = [...DATABASE_FILES, KEY_FILE, MANIFEST_FILE];

/** Both must exist. A folder is within itself. */
export function isWithin(folder: string, path: string): boolean {
  const way = relative(realpathSync(folder), realpathSync(path));
  return way.split(sep)[0] !== '..' && !isAbsolute(way);
}

/** Copies the data folder's files but the database and the key, and those that settings name. */
export async function gatherFiles(
  settings: Settings,
  target: string,
  signal: AbortSignal,
): Promise<void> {
  const { dataDir } = settings;
  /** By name in the backup. */
  const sources = new Map<string, string>();

  /** Follows links, except into a folder that it is already in. */
  function add(name: string, path: string, ancestors: readonly string[]): void {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats?.isFile()) sources.set(name, path);
    if (!stats?.isDirectory()) return;
    const real = realpathSync(path);
    if (ancestors.includes(real)) return;
    for (const inner of readdirSync(path)) {
      if (inner !== 'lost+found') add(join(name, inner), join(path, inner), [...ancestors, real]);
    }
  }

  const never = [realpathSync(dataDir), realpathSync(dirname(target))];
  for (const name of dataNames(dataDir)) {
    if (!NOT_COPIED.includes(name)) add(name, join(dataDir, name), never);
  }
  for (const key of PATH_SETTINGS) {
    const path = settings[key];
    if (path === undefined || isWithin(dataDir, path)) continue;
    add(join(SETTINGS_FOLDER, SETTINGS[key].name), path, never);
  }

  for (const [name, path] of sources) {
    const copy = join(target, name);
    mkdirSync(dirname(copy), { recursive: true, mode: 0o700 });
    const source = await open(path).catch((error: NodeJS.ErrnoException) => {
      // The server has removed it meanwhile.
      if (error.code !== 'ENOENT') throw error;
    });
    if (source) await writeGently(copy, source.createReadStream(), signal);
  }
}
