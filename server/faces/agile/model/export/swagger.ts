import type { BasicName, Model, Slot, Type } from '../model.js';
import { byName } from './json.js';
import { usedTypes } from './used-types.js';

const DEFINITIONS = '#/definitions/';

const BASIC_SCHEMAS: Readonly<Record<BasicName, object>> = {
  String: { type: 'string' },
  Number: { type: 'number' },
  Boolean: { type: 'boolean' },
  Byte: { type: 'integer', minimum: 0, maximum: 255 },
  Int32: { type: 'integer', format: 'int32' },
  Int64: { type: 'integer', format: 'int64' },
};

/** The `http` paths of all objects as Swagger 2.0, with the types that a `$ref` can name. */
export function swaggerDocument(model: Model): object {
  const paths: Record<string, object> = {};
  for (const { http } of model.objects.values()) {
    for (const [path, item] of Object.entries(http)) {
      paths[path] = { ...paths[path], ...item, parameters: parametersOf(paths[path], item) };
    }
  }
  return {
    swagger: '2.0',
    // Swagger demands both, and a model has neither.
    info: { title: 'API', version: 'unversioned' },
    paths,
    definitions: byName(usedTypes(model, referredNames(paths)), slotSchema),
  };
}

/** Swagger knows a parameter by its name and place; the last one holds. */
function parametersOf(...items: ({ parameters?: unknown } | undefined)[]): unknown[] | undefined {
  const all = items.flatMap((item) => item?.parameters ?? []) as (Record<string, unknown> | null)[];
  const identity = (it: (typeof all)[number]): string =>
    JSON.stringify([it?.name, it?.in, it?.$ref]);
  return all.length > 0 ? [...new Map(all.map((it) => [identity(it), it])).values()] : undefined;
}

function referredNames(value: unknown): string[] {
  if (typeof value === 'string' && value.startsWith(DEFINITIONS)) {
    return [value.slice(DEFINITIONS.length)];
  }
  return typeof value === 'object' && value ? Object.values(value).flatMap(referredNames) : [];
}

function slotSchema({ type, description, example, default: given }: Slot): object {
  // Whatever stands beside a $ref is ignored.
  const schema = schemaOf(type);
  if (type.kind === 'named') return schema;
  return { ...schema, description, example, default: given?.value };
}

function schemaOf(type: Type): object {
  switch (type.kind) {
    case 'basic':
      return BASIC_SCHEMAS[type.name];
    case 'named':
      return { $ref: DEFINITIONS + encodeURIComponent(escapePointer(type.name)) };
    case 'enum':
      return { type: 'string', enum: type.keys };
    case 'array':
      return { type: 'array', items: type.isOpen ? {} : schemaOf(type.items[0]!) };
    case 'record': {
      const required = type.fields.filter((field) => field.required).map(({ name }) => name);
      return {
        type: 'object',
        properties: byName(type.fields, slotSchema),
        ...(required.length > 0 && { required }),
        ...(type.isOpen && { additionalProperties: true }),
      };
    }
    default:
      return { type: 'string' };
  }
}

// RFC 6901 §3.
function escapePointer(name: string): string {
  return name.replaceAll('~', '~0').replaceAll('/', '~1');
}
