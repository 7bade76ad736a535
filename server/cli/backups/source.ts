import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { DATABASE_FILE } from '../../../db/sqlite/files.js';
import { isHalfSwapped } from '../../../db/sqlite/folder-swap.js';

/** Throws unless the folder has data to copy. */
export function checkSource(dataDir: string): void {
  if (isHalfSwapped(dataDir)) {
    throw new Error(`a restore of ${dataDir} has not ended; start the server once to settle it`);
  }
  if (!existsSync(join(dataDir, DATABASE_FILE))) {
    throw new Error(
      `${dataDir} holds no data of Scampi; set SCAMPI_DATA_DIR to the server's folder`,
    );
  }
}

/** Beside PostgreSQL the folder has no data, or that of before the move. */
export function refuseDatabase(databaseUrl: string | undefined, program: string): void {
  if (databaseUrl === undefined) return;
  throw new Error(
    `SCAMPI_DATABASE_URL is set, so the data is in PostgreSQL and not in the data folder; use ${program}, or unset it to work on the folder`,
  );
}
