import { firstTables } from './001-first-tables.js';

/** Only ever added to, at the end. A file's format version is the number of these it has had. */
export const MIGRATIONS: readonly string[] = [firstTables];
