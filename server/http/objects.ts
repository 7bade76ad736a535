import type { Lifecycle, Request, RouteOptions, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import { adminAction } from '../enforcer/action.js';
import type { ObjectEntry, ObjectModels } from '../fleet/objects/object-models.js';
import { InputError } from '../support/errors.js';
import { idSchema, strictQuery } from './schemas.js';
import { fileBody, fileIn } from './file-body.js';

interface Params {
  id: number;
  version?: string;
}

const params = Joi.object({
  id: idSchema.description('The object id'),
  version: Joi.string()
    .pattern(/^\d+\.\d+$/)
    .messages({ 'string.pattern.base': '{{#label}} must be major.minor, such as 1.0' }),
});

const paramsOf = (request: Request): Params => request.params as unknown as Params;

export function objectRoutes(models: ObjectModels): ServerRoute[] {
  const ofOne = ['/{id}', '/{id}/{version}'];
  return [
    route('GET', '', 'The object definitions in force', async () =>
      (await models.all()).map(summary),
    ),
    route('GET', '/files', 'The XML files of the folder, with their faults', async () =>
      (await models.files()).map(({ name, definitions, fault }) => ({
        file: name,
        objects: definitions.map(({ id, version }) => ({ id, version })),
        fault,
      })),
    ),
    ...ofOne.map((path) =>
      route(
        'GET',
        path,
        'A definition with its resources; by default the latest',
        async (request) => {
          const { id, version } = paramsOf(request);
          const entry = (await models.versionsOf(id, version)).at(-1)!;
          return { ...summary(entry), resources: [...entry.definition.resources.values()] };
        },
      ),
    ),
    ...ofOne.map((path) =>
      route('DELETE', path, 'Removes uploaded definitions', async (request) => {
        const { id, version } = paramsOf(request);
        return (await models.remove(id, version)).map(summary);
      }),
    ),
    route(
      'POST',
      '',
      "Adds the objects of a file in OMA's XML",
      async (request, h) => {
        const xml = await fileIn(request);
        if (xml.length === 0) throw new InputError("The body must be a file in OMA's XML");
        return h.response((await models.upload(xml)).map(summary)).code(201);
      },
      fileBody('application/xml', 1024 * 1024),
    ),
  ];
}

function route(
  method: 'GET' | 'POST' | 'DELETE',
  path: string,
  description: string,
  handler: Lifecycle.Method,
  more?: RouteOptions,
): ServerRoute {
  const enforcer = adminAction('object', method === 'GET' ? 'read' : 'write');
  const validate = { params: path.includes('{') ? params : undefined, query: strictQuery() };
  return {
    method,
    path: `/api/objects${path}`,
    options: { description, validate, plugins: { enforcer }, ...more },
    handler,
  };
}

function summary({ definition, source, file }: ObjectEntry): object {
  const { id, name, version, multiple } = definition;
  return { id, name, version, multiple, source, file };
}
