// A backup is a tar archive: the manifest, and then the files of a data folder.
import { createHash } from 'node:crypto';
import { chmodSync, createReadStream, readdirSync, readFileSync, rmSync, statSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Pack, type ReadEntry, UnpackSync } from 'tar';
import { DATABASE_FILES, isData } from '../../../db/sqlite/backup.js';
import { messageOf } from '../../support/errors.js';
import { flushFile, flushFolder } from '../../support/flush.js';
import { type HeldFile, type Manifest, MANIFEST_FILE, parseManifest } from './manifest.js';

/** Synced at a time. A sync of much more would hold up the server's own on the same disk. */
const STEP_BYTES = 8 * 1024 * 1024;
const READ_BYTES = 1024 * 1024;
const MAX_MANIFEST_BYTES = 64 * 1024 * 1024;
const NO_BACKUP = 'it is no backup of Scampi';

/** Writes a new file for its owner alone, and syncs it as it grows. */
export async function writeGently(
  file: string,
  chunks: AsyncIterable<Buffer>,
  signal: AbortSignal,
): Promise<void> {
  const handle = await open(file, 'wx', 0o600);
  try {
    let unsynced = 0;
    for await (const chunk of chunks) {
      signal.throwIfAborted();
      await handle.writeFile(chunk);
      if ((unsynced += chunk.length) < STEP_BYTES) continue;
      await handle.datasync();
      unsynced = 0;
    }
    await handle.sync();
  } finally {
    await handle.close();
  }
}

/** The entry of each file in and below a folder. */
export async function describeFiles(folder: string, signal: AbortSignal): Promise<HeldFile[]> {
  const files: HeldFile[] = [];
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()) {
    const path = join(folder, name);
    const stats = statSync(path);
    if (!stats.isFile()) continue;
    const hash = createHash('sha256');
    await pipeline(createReadStream(path, { highWaterMark: READ_BYTES }), hash, { signal });
    files.push({ name: name.replaceAll(sep, '/'), bytes: stats.size, sha256: hash.digest('hex') });
  }
  return files;
}

/** Packs the files of `folder` that the manifest lists. */
export async function writeArchive(
  file: string,
  { folder, manifest, gzip }: { folder: string; manifest: Manifest; gzip: boolean },
  signal: AbortSignal,
): Promise<void> {
  const text = `${JSON.stringify(manifest, null, 2)}\n`;
  await writeFile(join(folder, MANIFEST_FILE), text, { mode: 0o600 });
  const pack = new Pack({ cwd: folder, gzip, strict: true, maxReadSize: READ_BYTES });
  for (const name of [MANIFEST_FILE, ...manifest.files.map(({ name }) => name)]) pack.add(name);
  await writeGently(file, pack.end(), signal);
}

/**
 * Unpacks into an empty folder, which then holds the manifest's files and no other, whole and on
 * disk. An error's message ends the sentence "It cannot be restored: …".
 */
export async function readArchive(
  file: string,
  folder: string,
  signal: AbortSignal,
): Promise<Manifest> {
  await unpack(file, folder, signal);
  const manifestFile = join(folder, MANIFEST_FILE);
  const manifest = parseManifest(readFileSync(manifestFile, 'utf8'));
  rmSync(manifestFile);

  const found = new Map((await describeFiles(folder, signal)).map((held) => [held.name, held]));
  for (const { name, sha256 } of manifest.files) {
    const held = found.get(name);
    if (held?.sha256 !== sha256) throw damaged(name, held ? 'has changed' : 'is missing');
    if (!isData(name.split('/')[0]!) || DATABASE_FILES.indexOf(name) > 0) continue;
    found.delete(name);
  }
  for (const name of found.keys()) throw damaged(name, 'does not belong in it');

  for (const name of ['.', ...readdirSync(folder, { recursive: true, encoding: 'utf8' })]) {
    const path = join(folder, name);
    const isFolder = statSync(path).isDirectory();
    chmodSync(path, isFolder ? 0o700 : 0o600);
    (isFolder ? flushFolder : flushFile)(path);
  }
  return manifest;
}

const damaged = (name: string, how: string): Error =>
  new Error(`it is damaged (${JSON.stringify(name)} ${how})`);

async function unpack(file: string, folder: string, signal: AbortSignal): Promise<void> {
  let isBackup = false;
  let fault: Error | undefined;
  // In step with the reading, so that nothing is still being written when a failure is cleaned up.
  const unpacker = new UnpackSync({
    cwd: folder,
    strict: true,
    preserveOwner: false,
    // A database of mostly free pages packs very well.
    maxDecompressionRatio: Infinity,
    filter(name, entry) {
      if (!isBackup && (name !== MANIFEST_FILE || entry.size > MAX_MANIFEST_BYTES)) {
        fault ??= new Error(NO_BACKUP);
      } else if ((entry as ReadEntry).type !== 'File') fault ??= damaged(name, 'is no plain file');
      isBackup = true;
      return !fault;
    },
  });
  unpacker.on('error', (error: NodeJS.ErrnoException) => {
    const cause = `it is damaged or cut short (${messageOf(error)})`;
    fault ??= error.syscall ? error : new Error(isBackup ? cause : NO_BACKUP);
  });
  for await (const chunk of createReadStream(file, { highWaterMark: READ_BYTES, signal })) {
    unpacker.write(chunk as Buffer);
    if (fault) throw fault;
  }
  unpacker.end();
  if (fault) throw fault;
  if (!isBackup) throw new Error(NO_BACKUP);
}
