import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { Place } from '../context/tenancy.js';
import { LIST_ACTION, onService } from '../enforcer/action.js';
import { visitOf } from '../enforcer/visit.js';
import { strictQuery } from '../http/schemas.js';

export interface FaceSurvey {
  faces: readonly { name: string; rulePlaces?(): readonly Place[] }[];
  /** Those that hold something, in any order and with repeats. */
  tenants: () => Promise<string[]>;
}

export const facesRoutes = (survey: FaceSurvey): ServerRoute[] => [
  facesRoute(survey),
  rulePathsRoute(survey),
];

const rulePlacesOf = (faces: FaceSurvey['faces']): Place[] =>
  faces.flatMap((face) => face.rulePlaces?.() ?? []);

const facesRoute = ({ faces, tenants }: FaceSurvey): ServerRoute => ({
  method: 'GET',
  path: '/api/faces',
  options: {
    description: 'The faces that are on, and the tenants in use that the caller may read',
    validate: { query: strictQuery() },
    plugins: { enforcer: LIST_ACTION },
  },
  async handler(request) {
    const withRules = rulePlacesOf(faces).map(({ service }) => service);
    const all = [...new Set([...(await tenants()), ...withRules])].sort();
    const mayRead = await visitOf(request).decide(all.map((name) => onService(name, 'read')));
    return {
      faces: faces.map(({ name }) => name),
      tenants: all.filter((_, index) => mayRead[index]),
    };
  },
});

const TENANT = Joi.string()
  .pattern(/^\w{1,50}$/)
  .message('A tenant name has up to 50 of A-Z, a-z, 0-9 and _');

const tenantIn = ({ params }: Request): string => (params.tenant as string).toLowerCase();

/** Perseo's own routes list one exact path at a time, and cannot tell which there are. */
const rulePathsRoute = ({ faces }: FaceSurvey): ServerRoute => ({
  method: 'GET',
  path: '/api/faces/rule-paths/{tenant}',
  options: {
    description: 'The service paths at which a tenant has rules, and how many',
    validate: { params: Joi.object({ tenant: TENANT }), query: strictQuery() },
    plugins: { enforcer: (request: Request) => onService(tenantIn(request), 'read') },
  },
  handler(request) {
    const tenant = tenantIn(request);
    const counts = new Map<string, number>();
    for (const { service, servicePath } of rulePlacesOf(faces)) {
      if (service === tenant) counts.set(servicePath, (counts.get(servicePath) ?? 0) + 1);
    }
    return [...counts.keys()].sort().map((path) => ({ path, rules: counts.get(path) }));
  },
});
