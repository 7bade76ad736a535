import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command } from 'commander';
import { systemClock } from '../support/clock.js';
import { checkCommand, exportCommand } from './spec-models.js';

export function specCommand(): Command {
  const spec = new Command('spec').description(
    'Print the OpenAPI document, or check an AGILE API model',
  );
  spec
    .command('openapi')
    .description('Print the OpenAPI document of the API, as GET /openapi.json gives it')
    .action(async () => console.log((await defaultOpenApiJson()).trimEnd()));
  return spec.addCommand(checkCommand()).addCommand(exportCommand());
}

/**
 * Only a whole server has the whole route table. This one has the default settings, free ports on
 * loopback and a folder of its own, so it touches nothing of an installation.
 */
async function defaultOpenApiJson(): Promise<string> {
  // Checking a model should not have to load the server.
  const { pino } = await import('pino');
  const { openApiJson } = await import('../http/openapi/document.js');
  const { startServer } = await import('./running-server.js');
  const { loadSettings } = await import('./settings.js');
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
