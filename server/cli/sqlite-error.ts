import { createRequire } from 'node:module';
import { messageOf, StartupError } from '../support/errors.js';

/** Where SQLite itself does not load, says so, in place of a fault that blames the data folder. */
export async function explainSqliteError(error: unknown): Promise<never> {
  try {
    const { default: Sqlite } = await import('better-sqlite3');
    new Sqlite(':memory:').close();
  } catch (cause) {
    const file = createRequire(import.meta.url).resolve('better-sqlite3');
    const project = file.slice(0, file.lastIndexOf('node_modules'));
    throw new StartupError(
      `SQLite's addon does not load (${messageOf(cause).split(/\n| Tried:/)[0]}), as where npm has skipped its install script or Node has changed: run "npm rebuild better-sqlite3" in ${project}`,
    );
  }
  throw error;
}
