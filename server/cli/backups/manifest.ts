import Joi from 'joi';
import { DATABASE_FILE } from '../../../db/sqlite/files.js';
import { MIGRATIONS } from '../../../db/sqlite/migrations/index.js';

export const MANIFEST_FILE = 'scampi-backup.json';
export const KEY_FILE = 'secret.key';
/** Holds, under each setting's name, what that setting names outside the data folder. */
export const SETTINGS_FOLDER = 'from-settings';

/** Of the archive's layout. The database has a version of its own. */
export const BACKUP_FORMAT = 1;

export interface HeldFile {
  /** Below the data folder, with `/` between the parts. */
  name: string;
  bytes: number;
  sha256: string;
}

/** The first file of a backup, which lists the others. */
export interface Manifest {
  format: number;
  databaseFormat: number;
  /** ISO 8601. */
  created: string;
  files: HeldFile[];
}

const version = Joi.number().integer().min(0);
const named = (name: string): Joi.Schema => Joi.object({ name: Joi.valid(name) }).label(name);

const manifestSchema = Joi.object<Manifest>({
  format: version,
  databaseFormat: version,
  created: Joi.string().isoDate(),
  files: Joi.array()
    .items(Joi.object({ name: Joi.string(), bytes: Joi.number(), sha256: Joi.string() }))
    .has(named(DATABASE_FILE))
    .has(named(KEY_FILE)),
}).prefs({ presence: 'required', allowUnknown: true });

/** Throws an error whose message ends the sentence "It cannot be restored: …". */
export function parseManifest(text: string): Manifest {
  let given: Partial<Manifest> | null;
  try {
    given = JSON.parse(text) as Partial<Manifest> | null;
  } catch {
    throw new Error(`it is damaged (${MANIFEST_FILE} is not JSON)`);
  }
  // Before the shape, which a newer format may have changed.
  refuseNewer('backup', given?.format, BACKUP_FORMAT);
  refuseNewer('database', given?.databaseFormat, MIGRATIONS.length);
  const checked = manifestSchema.validate(given);
  if (checked.error) throw new Error(`it is damaged (${MANIFEST_FILE}: ${checked.error.message})`);
  return checked.value;
}

function refuseNewer(kind: string, format: number | undefined, known: number): void {
  if (format === undefined || !(format > known)) return;
  throw new Error(
    `a newer Scampi made it (${kind} format ${format}, this one reads up to ${known}); upgrade Scampi`,
  );
}

/** For a file's name: `20260302T091500Z`. */
export function stampOf(time: number): string {
  return new Date(time).toISOString().replace(/[-:]|\.\d+/g, '');
}

/** A line for each file, or for each folder with the count of its files. */
export function listContents({ files }: Manifest): string {
  const groups = new Map<string, { count: number; bytes: number }>();
  for (const { name, bytes } of files) {
    const depth = name.startsWith(`${SETTINGS_FOLDER}/`) ? 2 : 1;
    const parts = name.split('/');
    const shown = parts.slice(0, depth).join('/') + (parts.length > depth ? '/' : '');
    const group = groups.get(shown) ?? { count: 0, bytes: 0 };
    groups.set(shown, { count: group.count + 1, bytes: group.bytes + bytes });
  }
  const lines = [...groups].map(([name, { count, bytes }]) => {
    const inside = name.endsWith('/') ? `, ${count} ${count === 1 ? 'file' : 'files'}` : '';
    return `  ${printable(name)} (${sizeText(bytes)}${inside})`;
  });
  return lines.join('\n');
}

export const printable = (name: string): string => name.replace(/\p{Cc}/gu, '?');

function sizeText(bytes: number): string {
  if (bytes < 1000) return `${bytes} bytes`;
  const power = Math.min(Math.floor(Math.log10(bytes) / 3), 4);
  return `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B`;
}
