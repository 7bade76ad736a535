import type { Face, FaceParts } from '../common/face.js';
import { Entries } from './entries.js';
import { FieldsError } from './fields.js';
import { MAC_PATH } from './mac.js';
import { entryRoutes, redirectRoute } from './routes.js';

/** HOP Ubiquitous's Device URL Manager. */
export function urlManagerFace(parts: FaceParts): Face {
  const entries = new Entries(parts);
  return {
    prefix: '',
    ownPaths: new RegExp(`^/api/v1(/|$)|${MAC_PATH.source}`, MAC_PATH.flags),
    routes: [...entryRoutes(entries), redirectRoute(entries)],
    explain: ({ error, message }) => ({
      body: error instanceof FieldsError ? error.causes : { detail: message },
    }),
    leaderTakes: 'all',
    lead: () => entries.restore(),
    stop: () => entries.stop(),
  };
}
