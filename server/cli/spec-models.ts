import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command, Option } from 'commander';
import { EXPORT_FORMATS, type ExportFormat } from '../faces/agile/model/export/formats.js';
import { faultLine } from '../faces/agile/model/faults.js';
import { readModelFiles } from '../faces/agile/model/files.js';
import type { Model } from '../faces/agile/model/model.js';
import { InputError, messageOf, StartupError } from '../support/errors.js';

const PATHS = ['<path...>', 'YAML files or folders, which are read as one model'] as const;

export function checkCommand(): Command {
  return new Command('check')
    .description('Check an AGILE API model; exits with 1 if it has an error')
    .argument(...PATHS)
    .action((paths: string[]) => void check(paths));
}

export function exportCommand(): Command {
  const format = new Option('--format <format>', 'what to write');
  return new Command('export')
    .description('Check an AGILE API model, and write it in another format')
    .argument(...PATHS)
    .addOption(format.choices(Object.keys(EXPORT_FORMATS)).makeOptionMandatory())
    .requiredOption('--out <folder>', 'where to write; it is made if need be')
    .action((paths: string[], options: { format: ExportFormat; out: string }) => {
      const model = check(paths);
      if (!model) return;
      explained(`Cannot write to ${options.out}`, () =>
        write(EXPORT_FORMATS[options.format](model), options.out),
      );
    });
}

function check(paths: string[]): Model | undefined {
  const { model, faults, fileCount } = explained('Cannot read the model', () =>
    readModelFiles(paths),
  );
  const errors = faults.filter(({ isError }) => isError).length;
  const found = `${count(errors, 'error')}, ${count(faults.length - errors, 'warning')}`;
  console.log([...faults.map(faultLine), `${count(fileCount, 'file')}: ${found}`].join('\n'));
  if (!model) process.exitCode = 1;
  return model;
}

function write(files: [string, string][], folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, content] of files) {
    const path = join(folder, name);
    // A link of that name is replaced, not followed out of the folder.
    rmSync(path, { force: true });
    writeFileSync(path, content, { flag: 'wx' });
    console.log(`Wrote ${path}`);
  }
}

/** Turns bad input, and what the file system refuses, into one line. */
function explained<T>(failure: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    if (error instanceof InputError) throw new StartupError(error.message);
    if (!(error instanceof Error && 'syscall' in error)) throw error;
    throw new StartupError(`${failure}: ${messageOf(error)}`);
  }
}

function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}
