import type { ServerRoute } from '@hapi/hapi';
import { formatAddress } from '../coap/transport.js';
import { LIST_ACTION } from '../enforcer/action.js';
import type { OwnUris } from '../fleet/bootstrap/book.js';
import { strictQuery } from '../http/schemas.js';
import type { DtlsState } from '../http/security/routes.js';

/** `ownUris` is empty where the server listens on every address. */
export const portsRoute = (
  { host, coapPort }: { host: string; coapPort: number },
  ownUris: OwnUris,
  dtlsState: () => DtlsState,
): ServerRoute => ({
  method: 'GET',
  path: '/api/ports',
  options: {
    description: 'Where the server listens for devices',
    validate: { query: strictQuery() },
    plugins: { enforcer: LIST_ACTION },
  },
  handler: () => ({
    coap: ownUris.clear ?? `coap://${formatAddress({ address: host, port: coapPort })}`,
    coaps: dtlsState().url,
  }),
});
