import { readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../../support/errors.js';
import { decodeText } from '../../../support/text-file.js';
import type { Fault } from './faults.js';
import { type ModelFile, type Reading, readModel } from './read-model.js';
import { knownModel } from './shipped.js';

const MAX_FILES = 1000;
const MAX_MEBIBYTES = 1;

export interface FilesReading extends Reading {
  fileCount: number;
}

/** Reads files and folders as one model. Throws an `InputError` if there is none, or too much. */
export function readModelFiles(paths: readonly string[]): FilesReading {
  const names = fileNames(paths);
  const files: ModelFile[] = [];
  const undecoded: Fault[] = [];
  for (const name of names) {
    try {
      files.push({ name, text: decodeText(readFileSync(name)) });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      const line = Number(/^Line (\d+)/.exec(error.message)?.[1] ?? 1);
      const at = { file: name, line, column: 1 };
      undecoded.push({ at, isError: true, message: error.message });
    }
  }
  // Without the names of such a file, the others would get faults that they do not have.
  const reading = undecoded.length > 0 ? { faults: undecoded } : readModel(files, knownModel());
  return { ...reading, fileCount: names.length };
}

/** A file that is named twice, or also by its folder, counts once. */
function fileNames(paths: readonly string[]): string[] {
  const names = new Map<string, string>();
  let bytes = 0;
  for (const path of paths) {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (!stats) throw new InputError(`${path} does not exist`);
    let isEmpty = true;
    for (const name of stats.isDirectory() ? yamlFilesIn(path) : [path]) {
      isEmpty = false;
      const file = statSync(name);
      if (!file.isFile()) throw new InputError(`${name} is not a regular file`);
      const realName = realpathSync(name);
      if (names.has(realName)) continue;
      names.set(realName, name);
      bytes += file.size;
      if (names.size > MAX_FILES) throw new InputError(`A model has at most ${MAX_FILES} files`);
      if (bytes > MAX_MEBIBYTES * 2 ** 20) {
        throw new InputError(`With ${name}, the model is larger than ${MAX_MEBIBYTES} MiB`);
      }
    }
    if (isEmpty) throw new InputError(`${path} holds no .yml or .yaml file`);
  }
  return [...names.values()];
}

/** Follows no link to a folder, so it cannot go in a circle. */
function* yamlFilesIn(folder: string): Generator<string> {
  const entries = readdirSync(folder, { withFileTypes: true });
  for (const entry of entries.sort((a, b) => a.name.localeCompare(b.name, 'en'))) {
    if (entry.name.startsWith('.') || entry.name === 'node_modules') continue;
    const path = join(folder, entry.name);
    if (entry.isDirectory()) yield* yamlFilesIn(path);
    else if (/\.ya?ml$/i.test(entry.name)) yield path;
  }
}
