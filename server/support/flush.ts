import { closeSync, fsyncSync, openSync } from 'node:fs';

/** Returns once the file's content would survive a power cut. */
export function flushFile(file: string): void {
  flush(file, 'r+');
}

/** Returns once the names in the folder would survive a power cut. */
export function flushFolder(folder: string): void {
  // Windows cannot open a folder.
  if (process.platform !== 'win32') flush(folder, 'r');
}

function flush(path: string, flags: string): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}
