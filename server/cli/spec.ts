import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { pino } from 'pino';
import { openApiJson } from '../http/openapi/document.js';
import { systemClock } from '../support/clock.js';
import { startServer } from './running-server.js';
import { loadSettings } from './settings.js';

export function specCommand(): Command {
  const spec = new Command('spec').description('Print a specification');
  spec
    .command('openapi')
    .description('Print the OpenAPI document of the API, as GET /openapi.json gives it')
    .action(async () => console.log((await defaultOpenApiJson()).trimEnd()));
  return spec;
}

/**
 * Only a whole server has the whole route table. This one has the default settings, free ports on
 * loopback and a folder of its own, so it touches nothing of an installation.
 */
async function defaultOpenApiJson(): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), 'scampi-spec-'));
  try {
    const env = { SCAMPI_HTTP_PORT: '0', SCAMPI_COAP_PORT: '0', SCAMPI_COAPS_PORT: '0' };
    const settings = loadSettings(env, folder);
    const server = await startServer({
      settings,
      clock: systemClock,
      logger: pino({ level: 'silent' }),
    });
    const table = server.http.table();
    await server.stop(0);
    return openApiJson(table);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
