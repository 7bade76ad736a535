import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { codeBlocks, ROOT } from '../docs/pages.js';

const COMPILER = createRequire(import.meta.url).resolve('typescript/bin/tsc');

// Were a type `any`, or an inner module in reach, these errors would be missing.
const MISUSES = `
import { type LogEntry, type Scampi, type ScampiOptions, startScampi } from 'scampi';
// @ts-expect-error
import type {} from 'scampi/dist/server/index.js';
// @ts-expect-error
const options: ScampiOptions = { settings: { httpPort: 0 } };
const scampi: Scampi = await startScampi(options);
// @ts-expect-error
scampi.coapsUrl.length;
// @ts-expect-error
(await scampi.fetch('/health')).statusCode;
// @ts-expect-error
const level: LogEntry['level'] = 30;
`;

/** Gives stdout; throws with all the output unless the exit code is 0. */
export async function run(command, args, options) {
  try {
    return (await promisify(execFile)(command, args, options)).stdout;
  } catch (error) {
    throw new Error(`${error.message}${error.stdout}`, { cause: error });
  }
}

/**
 * Type-checks the example of docs/embedding.md in a project that has Scampi installed, with no
 * `@types` at hand, and runs it until it ends by itself.
 * @returns what it printed
 */
export async function runConsumer(project) {
  const [example] = codeBlocks(readFileSync(join(ROOT, 'docs/embedding.md'), 'utf8'), 'ts');
  writeFileSync(join(project, 'example.mts'), example);
  writeFileSync(join(project, 'misuses.mts'), MISUSES);
  const flags = '--strict --module nodenext --target es2022 --skipDefaultLibCheck'.split(' ');
  await run(process.execPath, [COMPILER, ...flags, 'example.mts', 'misuses.mts'], { cwd: project });
  return run(process.execPath, ['example.mjs'], { cwd: project, env: {} });
}

export const CONSUMER_OUTPUT =
  /^Devices register at coap:\/\/127\.0\.0\.1:[1-9]\d*\n[^]*^Clients: \[\]$/m;
