import { runOnPostgres } from './databases.js';

await runOnPostgres(['tables', 'values', 'texts', 'operations', 'commit', 'context', 'retention']);
