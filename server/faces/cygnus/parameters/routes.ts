import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { invalidValue } from '../errors.js';
import { type ManagementRoute, managementRoutes } from '../route.js';
import { isPassword, type Parameters, type SetName } from './parameters.js';

const FILE_PREFIX = { agent: 'agent_', instance: 'cygnus_instance_' };
const PARAM = Joi.string().max(256).description('The name of a parameter');
const VALUE = Joi.string().allow('');

interface Asked {
  param?: string;
  value?: string;
}

/** Cygnus's own examples put `&param=` where the `?` belongs. */
function askedOf({ params, query }: Request, set: SetName): Asked {
  const [path = '', ...rest] = ((params.path as string | undefined) ?? '').split('&');
  if (!path.split('/').at(-1)!.startsWith(FILE_PREFIX[set])) {
    throw invalidValue(`The last segment of the path must start with ${FILE_PREFIX[set]}`);
  }
  const inPath: Asked = Object.fromEntries(
    rest.map((pair) => [pair.split('=')[0]!, pair.slice(pair.indexOf('=') + 1)]),
  );
  const asked = { ...inPath, ...(query as Asked) };
  if (inPath.value !== undefined && isPassword(asked.param ?? '')) {
    throw invalidValue('A password must follow a ?, since a path is logged');
  }
  return asked;
}

function needed(asked: Asked, key: keyof Asked): string {
  const given = asked[key];
  if (given === undefined) throw invalidValue(`The query must have ${key}`);
  return given;
}

export function parameterRoutes(parameters: Parameters): ServerRoute[] {
  return (['agent', 'instance'] as const).flatMap((set) => {
    const paths = ['/v1', ''].map((version) => `${version}/admin/configuration/${set}/{path*}`);
    const whole = (): object => ({ result: { [set]: parameters.all(set) } });
    const setting = (method: 'POST' | 'PUT', verb: string): ManagementRoute => ({
      method,
      paths,
      description: `${verb} a parameter of the ${set}`,
      query: { param: PARAM, value: VALUE },
      async handler(request) {
        const asked = askedOf(request, set);
        const isNew = method === 'POST';
        await parameters.put(set, needed(asked, 'param'), needed(asked, 'value'), { isNew });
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
        query: { param: PARAM },
        async handler(request) {
          await parameters.remove(set, needed(askedOf(request, set), 'param'));
          return whole();
        },
      },
    );
  });
}
