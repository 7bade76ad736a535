import type { ServerRoute } from '@hapi/hapi';
import { openApiJson } from './document.js';

export function openApiRoute(): ServerRoute {
  let json: string | undefined;
  return {
    method: 'GET',
    path: '/openapi.json',
    options: {
      description: 'This API as an OpenAPI 3.1 document',
      plugins: {
        enforcer: {
          entityId: 'self',
          entityType: 'gateway',
          field: 'actions.docs',
          method: 'read',
        },
      },
    },
    handler: ({ server }, h) =>
      h.response((json ??= openApiJson(server.table()))).type('application/json'),
  };
}
