import type { ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { alreadyExists, notFound } from '../errors.js';
import { type ManagementRoute, managementRoutes } from '../route.js';
import type { Stored } from '../stored.js';
import { LEVELS, listIn, type Mapping, type Renamer, textIn } from './mappings.js';

type Verb = 'POST' | 'PUT' | 'DELETE';

const MAX_ITEMS = 1000;
const NEW_NAME = Joi.string()
  .max(256)
  .pattern(/\$\d|\p{Cc}/u, { invert: true })
  .message('{#label} must be plain text, with no group such as $1 and no control character');

function listSchema(depth: number): Joi.ArraySchema {
  const keys: Joi.PartialSchemaMap = {};
  for (const name of LEVELS[depth]!.names) {
    keys[`original${name}`] = Joi.string().description('A regular expression; absent for all');
    keys[`new${name}`] = NEW_NAME;
  }
  const inner = LEVELS[depth + 1];
  if (inner) keys[inner.list] = listSchema(depth + 1);
  return Joi.array().items(Joi.object(keys)).max(MAX_ITEMS);
}

/** An item is known by its originals. One with items inside may only lead the way to those. */
function edited(
  verb: Verb,
  had: readonly Mapping[],
  given: readonly Mapping[],
  depth = 0,
): Mapping[] {
  const items = [...had];
  for (const item of given) {
    const { list, names } = LEVELS[depth]!;
    const originals = names.map((name) => `original${name}`);
    const at = items.findIndex((other) => originals.every((key) => other[key] === item[key]));
    const label = `item for ${originals.map((key) => textIn(item, key) ?? 'all').join(' and ')} in ${list}`;
    const [before, inner] = [items[at], listIn(item, depth + 1)];
    if (!before && verb !== 'POST') throw notFound(`There is no ${label}`);
    if (before && verb === 'POST') {
      const renames = names.some((name) => {
        const key = `new${name}`;
        return key in item && item[key] !== before[key];
      });
      if (renames || inner.length === 0) throw alreadyExists(`There is already an ${label}`);
    }
    if (verb === 'DELETE' && inner.length === 0) {
      items.splice(at, 1);
      continue;
    }
    const below = LEVELS[depth + 1];
    items[before ? at : items.length] = {
      ...before,
      ...(verb !== 'DELETE' && item),
      ...(below && {
        [below.list]: edited(verb, listIn(before ?? {}, depth + 1), inner, depth + 1),
      }),
    };
  }
  return items;
}

export function mappingRoutes(stored: Stored<readonly Mapping[], Renamer>): ServerRoute[] {
  const paths = ['/v1/namemappings'];
  const body = Joi.object({ serviceMappings: listSchema(0).required() }).required();
  const shown = (): object => ({ result: { serviceMappings: stored.value } });
  const changing = (method: Verb, verb: string): ManagementRoute => ({
    method,
    paths,
    body,
    description: `${verb} the name mappings that are given`,
    async handler({ payload }) {
      await stored.change((had) => edited(method, had, listIn(payload as Mapping, 0)));
      return shown();
    },
  });
  return managementRoutes(
    { method: 'GET', paths, description: 'The name mappings', handler: shown },
    changing('POST', 'Adds'),
    changing('PUT', 'Changes'),
    changing('DELETE', 'Removes'),
  );
}
