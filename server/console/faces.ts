import type { ServerRoute } from '@hapi/hapi';
import { LIST_ACTION, onService } from '../enforcer/action.js';
import { visitOf } from '../enforcer/visit.js';
import { strictQuery } from '../http/schemas.js';

export interface FaceSurvey {
  faces: readonly { name: string }[];
  /** Those that hold something, in any order and with repeats. */
  tenants: () => Promise<string[]>;
}

export const facesRoute = ({ faces, tenants }: FaceSurvey): ServerRoute => ({
  method: 'GET',
  path: '/api/faces',
  options: {
    description: 'The faces that are on, and the tenants in use that the caller may read',
    validate: { query: strictQuery() },
    plugins: { enforcer: LIST_ACTION },
  },
  async handler(request) {
    const all = [...new Set(await tenants())].sort();
    const mayRead = await visitOf(request).decide(all.map((name) => onService(name, 'read')));
    return {
      faces: faces.map(({ name }) => name),
      tenants: all.filter((_, index) => mayRead[index]),
    };
  },
});
