import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { invalidValue } from '../errors.js';
import { type ManagementRoute, managementRoutes } from '../route.js';
import type { Parameters, SetName } from './parameters.js';

const FILE_PREFIX = { agent: 'agent_', instance: 'cygnus_instance_' };
const PARAM = Joi.string().max(256).description('The name of a parameter');
const VALUE = Joi.string().allow('');

/** The path names no file, but is held to Cygnus's rule for one. */
function askedOf({ params, query }: Request, set: SetName): { param?: string; value?: string } {
  const path = (params.path as string | undefined) ?? '';
  if (path.split('/').at(-1)!.startsWith(FILE_PREFIX[set])) return query;
  throw invalidValue(`The last segment of the path must start with ${FILE_PREFIX[set]}`);
}

export function parameterRoutes(parameters: Parameters): ServerRoute[] {
  return (['agent', 'instance'] as const).flatMap((set) => {
    const paths = ['/v1', ''].map((version) => `${version}/admin/configuration/${set}/{path*}`);
    const whole = (): object => ({ result: { [set]: parameters.all(set) } });
    const setting = (method: 'POST' | 'PUT', verb: string): ManagementRoute => ({
      method,
      paths,
      description: `${verb} a parameter of the ${set}`,
      query: { param: PARAM.required(), value: VALUE.required() },
      async handler(request) {
        const { param, value } = askedOf(request, set);
        await parameters.put(set, param!, value!, { isNew: method === 'POST' });
        return whole();
      },
    });
    return managementRoutes(
      {
        method: 'GET',
        paths,
        description: `The parameters of the ${set}, or one`,
        query: { param: PARAM },
        handler(request) {
          const { param } = askedOf(request, set);
          return param === undefined ? whole() : { result: parameters.one(set, param) };
        },
      },
      setting('POST', 'Adds'),
      setting('PUT', 'Sets'),
      {
        method: 'DELETE',
        paths,
        description: `Removes a parameter of the ${set}`,
        query: { param: PARAM.required() },
        async handler(request) {
          await parameters.remove(set, askedOf(request, set).param!);
          return whole();
        },
      },
    );
  });
}
