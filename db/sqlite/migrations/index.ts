import { firstTables } from './001-first-tables.js';
import { documents } from './002-documents.js';
import { tokensAndAudit } from './003-tokens-and-audit.js';
import { receipts } from './004-receipts.js';
import { deliveriesByDevice } from './005-deliveries-by-device.js';
import { context } from './006-context.js';

/** Only ever added to, at the end. A file's format version is the number of these it has had. */
export const MIGRATIONS: readonly string[] = [
  firstTables,
  documents,
  tokensAndAudit,
  receipts,
  deliveriesByDevice,
  context,
];
