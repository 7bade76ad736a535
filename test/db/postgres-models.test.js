import { runOnPostgres } from './databases.js';

await runOnPostgres(['model', 'context-model', 'durability']);
