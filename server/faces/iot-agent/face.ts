import type { ServerRoute } from '@hapi/hapi';
import type { ContextServices } from '../../context/services.js';
import { messageOf, StartupError } from '../../support/errors.js';
import { PACKAGE } from '../../support/version.js';
import type { Face, FaceParts } from '../common/face.js';
import { logLevelRoutes } from '../common/log-level.js';
import { createAgent } from './agent.js';
import { explain } from './errors.js';
import { brokerUrl } from './profiles.js';
import { deviceRoutes } from './routes/devices.js';
import { groupRoutes } from './routes/groups.js';
import { providerRoutes } from './routes/provider.js';

/** That of FIWARE's agent library whose API is served. */
const LIB_VERSION = '2.7.0';

export interface AgentSettings {
  iotaPort?: number;
  orionUrl?: string;
  orionNgsi?: 'v1' | 'v2';
  iotaProviderUrl?: string;
}

/** FIWARE's LwM2M IoT Agent. */
export async function iotAgentFace(
  parts: FaceParts,
  settings: AgentSettings,
  context: () => Promise<ContextServices>,
): Promise<Face> {
  const orionUrl = baseUrl(settings.orionUrl, 'SCAMPI_ORION_URL');
  try {
    if (orionUrl) parts.fleet.destinations.of({ method: 'POST', url: new URL(orionUrl) });
  } catch (error) {
    throw new StartupError(`SCAMPI_ORION_URL cannot be called. ${messageOf(error)}`);
  }
  const agent = createAgent(parts, {
    broker: orionUrl ? undefined : (await context()).broker,
    orionUrl,
    ownUrl: baseUrl(settings.iotaProviderUrl, 'SCAMPI_IOTA_PROVIDER_URL'),
    ngsiVersion: settings.orionNgsi ?? 'v2',
  });
  return {
    prefix: '',
    ownPaths: /^\/(iot|admin\/log|op|v[12]|NGSI10|queryContext|updateContext)(\/|$)/,
    routes: [
      aboutRoute(settings.iotaPort),
      ...logLevelRoutes(parts.logger, parts.store.cluster),
      ...groupRoutes(agent),
      ...deviceRoutes(agent),
      ...providerRoutes(agent),
    ],
    explain,
    lead: () => agent.lead(),
    stop: () => agent.stop(),
  };
}

function baseUrl(text: string | undefined, setting: string): string | undefined {
  if (text?.includes('?')) throw new StartupError(`${setting} may have no query: take it away`);
  return text && brokerUrl(text);
}

const aboutRoute = (ownPort: number | undefined): ServerRoute => ({
  method: 'GET',
  path: '/iot/about',
  options: { description: 'Shows that the IoT Agent is up', plugins: { enforcer: 'open' } },
  handler: ({ raw }) => ({
    libVersion: LIB_VERSION,
    port: String(ownPort || (raw.req.socket.localPort ?? '')),
    baseRoot: '/',
    version: PACKAGE.version,
  }),
});
