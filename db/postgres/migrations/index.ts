import { firstTables } from './001-first-tables.js';

/**
 * Only ever add to this list. Nodes of the version before go on running beside a new one, so a
 * migration must leave their statements working.
 */
export const MIGRATIONS: readonly string[] = [firstTables];
