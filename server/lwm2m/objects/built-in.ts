import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { RESOURCE_TYPES } from '../../support/values.js';
import { type ObjectDefinition, OPERATIONS, type ResourceDefinition } from './definition.js';

const TABLE_FILE = new URL('../../../../specs/objects.yaml', import.meta.url);
const SENSOR_VALUE = 5700;

interface TableFile {
  objects: (Omit<ObjectDefinition, 'resources'> & { reuses?: string; resources?: string })[];
  reusable: string;
}

export interface BuiltInTable {
  objects: ReadonlyMap<number, ObjectDefinition>;
  /** The resources that mean the same in every object. */
  reusable: ReadonlyMap<number, ResourceDefinition>;
}

let table: BuiltInTable | undefined;

export function builtInTable(): BuiltInTable {
  return (table ??= readTable());
}

/** OMA's XML cannot mark a secret, so a user's definition takes the marks of the built-in one. */
export function withBuiltInSecrets(definition: ObjectDefinition): ObjectDefinition {
  const builtIn = builtInTable().objects.get(definition.id)?.resources;
  const resources = [...definition.resources.values()].map((resource) =>
    builtIn?.get(resource.id)?.secret ? { ...resource, secret: true } : resource,
  );
  return { ...definition, resources: byId(resources) };
}

function readTable(): BuiltInTable {
  const file = parse(readFileSync(TABLE_FILE, 'utf8')) as TableFile;
  const reusable = byId(parseRows(file.reusable));
  const reuse = (id: string): ResourceDefinition => {
    const resource = reusable.get(Number(id));
    if (!resource) throw new Error(`specs/objects.yaml has no reusable resource ${id}`);
    return resource;
  };
  const objects = file.objects.map(({ reuses, resources = '', ...object }) => ({
    ...object,
    resources: byId([...parseRows(resources), ...(String(reuses).match(/\d+/g) ?? []).map(reuse)]),
  }));
  return { objects: byId(objects.map(withMandatory)), reusable };
}

function withMandatory(object: ObjectDefinition): ObjectDefinition {
  const first = object.firstMandatory ?? (object.resources.has(SENSOR_VALUE) ? SENSOR_VALUE : 0);
  return { mandatory: object.resources.has(first) ? [first] : [], ...object };
}

function parseRows(rows: string): ResourceDefinition[] {
  return rows.split('\n').filter(Boolean).map(parseRow);
}

function parseRow(row: string): ResourceDefinition {
  const cells = row.split('|').map((cell) => (cell.trim() === '-' ? '' : cell.trim()));
  const [id, name, typeName, operationsName, flags = '', units] = cells;
  const type = RESOURCE_TYPES.find((known) => known === typeName);
  const operations = OPERATIONS.find((known) => known === operationsName);
  if (!name || operations === undefined || (!type && operations !== 'E')) {
    throw new Error(`specs/objects.yaml has a faulty row: ${row}`);
  }
  return {
    id: Number(id),
    name,
    ...(type && { type }),
    operations,
    multiple: flags.includes('multiple'),
    ...(units && { units }),
    ...(flags.includes('secret') && { secret: true }),
  };
}

function byId<T extends { id: number }>(items: T[]): Map<number, T> {
  return new Map(items.sort((a, b) => a.id - b.id).map((item) => [item.id, item]));
}
