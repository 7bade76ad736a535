#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { StartupError } from '../support/errors.js';

// A command loads only what it needs: a worker has no use for SQLite, nor a server for the simulator.
const COMMANDS: Readonly<Record<string, () => Promise<Command>>> = {
  serve: async () => (await import('./serve.js')).serveCommand(),
  worker: async () => (await import('./worker.js')).workerCommand(),
  simulate: async () => (await import('./simulate.js')).simulateCommand(),
  demo: async () => (await import('./demo.js')).demoCommand(),
  account: async () => (await import('./account.js')).accountCommand(),
  backup: async () => (await import('./backup.js')).backupCommand(),
  restore: async () => (await import('./restore.js')).restoreCommand(),
  migrate: async () => (await import('./migrate.js')).migrateCommand(),
  spec: async () => (await import('./spec.js')).specCommand(),
};

const { version, description } = JSON.parse(
  readFileSync(new URL('../../../package.json', import.meta.url), 'utf8'),
) as { version: string; description: string };

const program = new Command('scampi').description(description).version(version);
const named = Object.keys(COMMANDS).filter((name) => name === process.argv[2]);
for (const name of named.length > 0 ? named : Object.keys(COMMANDS)) {
  program.addCommand(await COMMANDS[name]!());
}

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof StartupError)) throw error;
  console.error(`scampi: ${error.message}`);
  process.exitCode = 1;
}
