// What a route takes, read from its joi schemas.
import type { RouteSettings } from '@hapi/hapi';
import Joi from 'joi';
import type { PathParameter } from './paths.js';

export interface JsonSchema {
  description?: string;
  properties?: Record<string, JsonSchema>;
  required?: string[];
  anyOf?: JsonSchema[];
  enum?: unknown[];
  [keyword: string]: unknown;
}

export interface Parameter {
  name: string;
  in: 'path' | 'query' | 'header';
  description?: string;
  required?: true;
  schema: JsonSchema;
}

const REST_OF_PATH = 'The rest of the path; may hold slashes';

export function parametersOf(
  { validate }: RouteSettings,
  inPath: readonly PathParameter[],
): Parameter[] {
  const schemas = jsonSchemaOf(validate?.params)?.properties;
  return [
    ...inPath.map(({ name, isRest }): Parameter => {
      const { description, schema } = described(schemas?.[name] ?? { type: 'string' });
      const notes = [description, isRest && REST_OF_PATH].filter(Boolean).join('. ');
      return { name, in: 'path', description: notes || undefined, required: true, schema };
    }),
    ...namedIn('query', validate?.query),
    ...namedIn('header', validate?.headers),
  ];
}

export function requestBodyOf({ app, validate }: RouteSettings): object | undefined {
  if (app?.file) return fileBodyOf(app.file);
  const body: unknown = app?.body ?? validate?.payload;
  if (!Joi.isSchema(body)) return undefined;
  const schema = jsonSchemaOf(body)!;
  const takesNothing =
    schema.additionalProperties === false &&
    Object.keys({ ...schema.properties, ...(schema.patternProperties as object) }).length === 0;
  if (takesNothing) return undefined;
  const required = body.validate(undefined).error !== undefined;
  return { required, content: { 'application/json': { schema } } };
}

function fileBodyOf(mediaType: string): object {
  const file = { type: 'string', contentMediaType: mediaType };
  const form = { type: 'object', properties: { file }, required: ['file'] };
  return {
    required: true,
    content: { [mediaType]: { schema: file }, 'multipart/form-data': { schema: form } },
  };
}

function namedIn(place: 'query' | 'header', validator: unknown): Parameter[] {
  const { properties = {}, required = [] } = jsonSchemaOf(validator) ?? {};
  return Object.entries(properties).map(([name, property]) => {
    const { description, schema } = described(property);
    return { name, in: place, description, required: required.includes(name) || undefined, schema };
  });
}

/** Where a schema allows a value of another type too, joi puts its description one level down. */
function described({
  description,
  ...schema
}: JsonSchema): Pick<Parameter, 'description' | 'schema'> {
  return { description: description ?? schema.anyOf?.[0]?.description, schema };
}

function jsonSchemaOf(validator: unknown): JsonSchema | undefined {
  if (!Joi.isSchema(validator)) return undefined;
  return validator['~standard'].jsonSchema.input({ target: 'draft-2020-12' });
}
