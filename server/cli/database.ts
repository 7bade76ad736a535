import type { Cluster } from '../../db/cluster.js';
import type { PostgresStoreOptions } from '../../db/postgres/store.js';
import type { Store } from '../../db/store.js';
import { StartupError } from '../support/errors.js';
import { SecretBox } from '../support/secret-box.js';
import type { Context } from './context.js';

/** Stands for the key in the database, and tells nothing of it. */
export const keyPrintOf = (key: Buffer): string => new SecretBox(key).digest('database');

/** The store at `SCAMPI_DATABASE_URL`. Its library is loaded only here. Throws a `StartupError`. */
export async function openDatabase(
  { settings, clock, logger }: Context,
  options: Pick<PostgresStoreOptions, 'node' | 'keep'> = {},
): Promise<Store & { cluster: Cluster }> {
  if (!settings.secretKey) {
    throw new StartupError(
      'SCAMPI_DATABASE_URL needs SCAMPI_SECRET_KEY, the same on every node: that of secret.key after scampi migrate, or a new one from "openssl rand -hex 32"',
    );
  }
  const { openPostgresStore } = await import('../../db/postgres/store.js');
  const [url, keyPrint] = [settings.databaseUrl!, keyPrintOf(settings.secretKey)];
  return openPostgresStore({ ...options, url, keyPrint, clock, logger });
}
