import type { Database } from 'better-sqlite3';
import type { Backlog } from './backlog.js';
import type { Chunk } from './chunks.js';
import type { RegistrationRow, RegistrationTables } from './registration-tables.js';

/**
 * For a start on a full disk: reads the registrations as a fold would leave them, in a transaction
 * that stays in memory and is undone. Gives what stands in for `registeredAfter`, for one walk.
 */
export function rehearseFold(
  db: Database,
  backlog: Backlog,
  registrations: RegistrationTables,
): RegistrationTables['registeredAfter'] {
  const chunks = new Map<number, Chunk<RegistrationRow>>();
  db.exec('PRAGMA cache_spill = OFF; BEGIN');
  try {
    backlog.applyRegistrations();
    for (let after: number | undefined = 0; after !== undefined;) {
      const chunk = registrations.registeredAfter(after);
      chunks.set(after, chunk);
      after = chunk.more ? chunk.rows.at(-1)![0] : undefined;
    }
  } finally {
    if (db.inTransaction) db.exec('ROLLBACK');
    db.exec('PRAGMA cache_spill = ON');
  }
  return (after) => {
    const chunk = chunks.get(after)!;
    chunks.delete(after);
    return chunk;
  };
}
