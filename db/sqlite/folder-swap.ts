// Replaces what a data folder holds, all or nothing. The folder itself is often a mount point and
// cannot be renamed, so its entries move one by one, and these three names record how far that got.
import { existsSync, mkdirSync, readdirSync, renameSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { flushFolder } from '../../server/support/flush.js';

/** New entries that are still being written or checked. */
const DRAFT = '.restore-draft';
/** New entries that are whole. They count once `LEAVING` is gone. */
const ARRIVING = '.restore-arriving';
/** The old entries that have moved so far. */
const LEAVING = '.restore-leaving';
const REPLACED_PREFIX = 'replaced-';

/** Whether a name in the data folder is a restore's own, or holds what one has replaced. */
export function belongsToRestore(name: string): boolean {
  return [DRAFT, ARRIVING, LEAVING].includes(name) || name.startsWith(REPLACED_PREFIX);
}

export function isHalfSwapped(dataDir: string): boolean {
  return [ARRIVING, LEAVING].some((name) => existsSync(join(dataDir, name)));
}

/** Makes the empty folder for the new entries. The caller holds the folder's lock, here and below. */
export function makeDraft(dataDir: string): string {
  const draft = join(dataDir, DRAFT);
  mkdirSync(draft, { mode: 0o700 });
  return draft;
}

/** Puts the draft's entries in place of the old ones. Gives the folder that keeps those, if any. */
export function swapInDraft(
  dataDir: string,
  oldNames: readonly string[],
  stamp: string,
): string | undefined {
  const leaving = join(dataDir, LEAVING);
  mkdirSync(leaving, { mode: 0o700 });
  flushFolder(dataDir);
  rename(dataDir, DRAFT, ARRIVING);
  move(oldNames, dataDir, leaving);

  let kept = REPLACED_PREFIX + stamp;
  for (let count = 2; existsSync(join(dataDir, kept)); count++) {
    kept = `${REPLACED_PREFIX}${stamp}-${count}`;
  }
  rename(dataDir, LEAVING, kept);
  emptyInto(dataDir, ARRIVING);
  if (oldNames.length > 0) return join(dataDir, kept);
  rmdirSync(join(dataDir, kept));
  return undefined;
}

/** Undoes a swap that had not moved all old entries, and finishes one that had. */
export function recoverFolder(dataDir: string): void {
  const has = (name: string): boolean => existsSync(join(dataDir, name));
  if (has(LEAVING)) {
    if (has(ARRIVING)) rename(dataDir, ARRIVING, DRAFT);
    emptyInto(dataDir, LEAVING);
  }
  if (has(ARRIVING)) emptyInto(dataDir, ARRIVING);
  rmSync(join(dataDir, DRAFT), { recursive: true, force: true });
}

function emptyInto(dataDir: string, name: string): void {
  const folder = join(dataDir, name);
  move(readdirSync(folder), folder, dataDir);
  rmdirSync(folder);
  flushFolder(dataDir);
}

function move(names: readonly string[], from: string, to: string): void {
  for (const name of names) renameSync(join(from, name), join(to, name));
  flushFolder(to);
  flushFolder(from);
}

function rename(dataDir: string, from: string, to: string): void {
  renameSync(join(dataDir, from), join(dataDir, to));
  flushFolder(dataDir);
}
