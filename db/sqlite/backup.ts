import { open } from 'node:fs/promises';
import { fdatasyncSync, readdirSync } from 'node:fs';
import Sqlite from 'better-sqlite3';
import { DATABASE_FILE, formatVersion, LOCK_FILE, openForReading } from './files.js';
import { belongsToRestore } from './folder-swap.js';

/** Synced at a time. A sync of much more would hold up the server's own on the same disk. */
const STEP_PAGES = 2000;

/** The database, and the files that SQLite keeps beside it. */
export const DATABASE_FILES: readonly string[] = ['', '-wal', '-shm', '-journal'].map(
  (ending) => DATABASE_FILE + ending,
);

/** Whether a name at the top of a data folder is part of its data. */
export function isData(name: string): boolean {
  return name !== LOCK_FILE && name !== 'lost+found' && !belongsToRestore(name);
}

export function dataNames(dataDir: string): string[] {
  return readdirSync(dataDir).filter(isData).sort();
}

/**
 * Copies the database as it is at this moment, with its log and its journal, into one new file.
 * It takes no lock that a writer waits for. Resolves to the format version.
 */
export async function copyDatabase(
  dataDir: string,
  file: string,
  signal: AbortSignal,
): Promise<number> {
  const copy = await open(file, 'wx', 0o600);
  let db: Sqlite.Database | undefined;
  try {
    db = openForReading(dataDir);
    // Without a transaction around all steps, SQLite starts afresh after each commit of the server.
    db.exec('BEGIN');
    const format = formatVersion(db);
    await db.backup(file, {
      progress() {
        signal.throwIfAborted();
        fdatasyncSync(copy.fd);
        return STEP_PAGES;
      },
    });
    return format;
  } finally {
    db?.close();
    await copy.close();
  }
}

/** Reads all of a copy that no one else has open. Throws where a server could not use it. */
export function checkDatabase(file: string): void {
  // A connection that only reads would leave a log behind.
  const db = new Sqlite(file, { fileMustExist: true });
  try {
    formatVersion(db);
    const verdict = db.pragma('quick_check(1)', { simple: true }) as string;
    if (verdict !== 'ok') throw new Error(`the database is damaged: ${verdict.split('\n').at(-1)}`);
  } finally {
    db.close();
  }
}
