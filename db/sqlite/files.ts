import { accessSync, constants, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Sqlite, { type Database } from 'better-sqlite3';
import { messageOf, StartupError } from '../../server/support/errors.js';
import { recoverFolder } from './folder-swap.js';
import { MIGRATIONS } from './migrations/index.js';

export const DATABASE_FILE = 'scampi.db';
export const LOCK_FILE = 'scampi.lock';
/** "Scmp", in the file's header. */
const APPLICATION_ID = 0x53636d70;

const WRITER_CACHE_KB = 8000;
const READER_CACHE_KB = 2000;
const CHECKPOINT_PAGES = 4000;
const KEPT_WAL_BYTES = 32 * 1024 * 1024;

export interface WritableDatabase {
  db: Database;
  /** Also frees the folder for another process. */
  close(): void;
}

export interface FolderLock {
  close(): void;
}

/**
 * Takes the folder for this process alone, making it if need be, and mends what a restore that was
 * cut short has left. Throws a `StartupError`.
 */
export function lockFolder(dataDir: string): FolderLock {
  let lock: Database | undefined;
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    accessSync(dataDir, constants.W_OK);
    // An open transaction is a lock of the operating system, which ends with the process.
    lock = new Sqlite(privateFile(dataDir, LOCK_FILE), { timeout: 0 });
    lock.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
    recoverFolder(dataDir);
    return lock;
  } catch (error) {
    lock?.close();
    throw new StartupError(advice(error, dataDir));
  }
}

/**
 * Takes the folder for this process alone, brings its database to the present format, and hands it
 * to `start`. Whatever fails, also there, frees the folder and is a `StartupError`.
 */
export function openForWriting<Started>(
  dataDir: string,
  start: (file: WritableDatabase) => Started,
): Started {
  let lock: FolderLock | undefined;
  let db: Database | undefined;
  const close = (): void => {
    db?.close();
    lock?.close();
  };
  try {
    lock = lockFolder(dataDir);
    const file = privateFile(dataDir, DATABASE_FILE);
    checkFormatAfterCrash(file);
    db = new Sqlite(file);
    const version = formatVersion(db);
    db.exec(`
      PRAGMA journal_mode = WAL;
      PRAGMA synchronous = FULL;
      PRAGMA fullfsync = ON;
      PRAGMA cache_size = -${WRITER_CACHE_KB};
      PRAGMA wal_autocheckpoint = ${CHECKPOINT_PAGES};
      PRAGMA journal_size_limit = ${KEPT_WAL_BYTES};
    `);
    if (version < MIGRATIONS.length) migrate(db, version);
    return start({ db, close });
  } catch (error) {
    close();
    throw error instanceof StartupError ? error : new StartupError(advice(error, dataDir));
  }
}

export function openForReading(dataDir: string): Database {
  const db = new Sqlite(join(dataDir, DATABASE_FILE), { readonly: true });
  db.pragma(`cache_size = -${READER_CACHE_KB}`);
  return db;
}

// A file that exists is not opened here: closing it would drop this process's locks on it.
function privateFile(dataDir: string, name: string): string {
  const file = join(dataDir, name);
  if (existsSync(file)) accessSync(file, constants.R_OK | constants.W_OK);
  else writeFileSync(file, '', { flag: 'a', mode: 0o600 });
  return file;
}

// A connection that may write would move a crash's WAL into a file that is to be left untouched.
function checkFormatAfterCrash(file: string): void {
  if (!existsSync(`${file}-wal`)) return;
  const db = new Sqlite(file, { readonly: true });
  try {
    formatVersion(db);
  } finally {
    db.close();
  }
}

/** Throws a `StartupError` for a database that this Scampi must not use. */
export function formatVersion(db: Database): number {
  const isEmpty = db.prepare('SELECT 1 FROM sqlite_schema').get() === undefined;
  if (!isEmpty && db.pragma('application_id', { simple: true }) !== APPLICATION_ID) {
    throw new StartupError(
      `${db.name} is the database of another program; set SCAMPI_DATA_DIR to another folder`,
    );
  }
  const version = db.pragma('user_version', { simple: true }) as number;
  if (version > MIGRATIONS.length) {
    throw new StartupError(
      `${db.name} was written by a newer Scampi (format ${version}, this one reads up to ` +
        `${MIGRATIONS.length}); upgrade Scampi, or set SCAMPI_DATA_DIR to another folder`,
    );
  }
  return version;
}

function migrate(db: Database, version: number): void {
  db.transaction(() => {
    for (const migration of MIGRATIONS.slice(version)) db.exec(migration);
    db.pragma(`application_id = ${APPLICATION_ID}`);
    db.pragma(`user_version = ${MIGRATIONS.length}`);
  })();
}

function advice(error: unknown, dataDir: string): string {
  const code = (error as { code?: string }).code ?? '';
  const otherFolder = 'or set SCAMPI_DATA_DIR to another folder';
  if (code.startsWith('SQLITE_BUSY')) {
    return `Another Scampi is using the data folder ${dataDir}; stop it, ${otherFolder}`;
  }
  if (code === 'SQLITE_NOTADB' || code.startsWith('SQLITE_CORRUPT')) {
    const file = join(dataDir, DATABASE_FILE);
    return `${file} is damaged or is no database; put a backup in its place, ${otherFolder}`;
  }
  const cause = messageOf(error).split('\n')[0];
  return `Cannot write to the data folder ${dataDir} (${cause}); make it a writable folder with free space, ${otherFolder}`;
}
