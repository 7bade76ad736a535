// Finds the resource that an attribute stands for.
import type { Json } from '../../../db/context-records.js';
import { isObject } from '../../context/ngsi/syntax.js';
import type { ObjectDefinition } from '../../lwm2m/objects/definition.js';
import { MAX_ID, parsePath, type Path } from '../../lwm2m/path.js';
import { AgentError } from './errors.js';
import { decoded } from './names.js';

export type Mapping = ReadonlyMap<string, Path>;

const SENSOR_VALUE = 5700;
const LAST_CORE_OBJECT = 7;

/** Reads `internal_attributes`, with the misprints of published examples. Throws an `AgentError`. */
export function readMapping(internal: Json | undefined): Mapping {
  const entries = [internal].flat().flatMap((part) => {
    const table = isObject(part) && (part.lwm2mResourceMapping ?? part.lmw2mResourceMapping);
    if (table && !isObject(table)) {
      throw new AgentError('WRONG_SYNTAX', '"lwm2mResourceMapping" must be an object');
    }
    return isObject(table) ? Object.entries<Json | undefined>(table) : [];
  });
  return new Map(entries.map(([name, ids]) => [decoded(name), pathOfEntry(name, ids)]));
}

function pathOfEntry(name: string, given: Json | undefined): Path {
  const entry = isObject(given) ? given : {};
  const { objectType, objectInstance = entry.objecInstance, objectResource } = entry;
  return Object.entries({ objectType, objectInstance, objectResource }).map(([key, id]) => {
    const text = typeof id === 'number' || typeof id === 'string' ? String(id).trim() : '';
    if (/^\d{1,5}$/.test(text) && Number(text) <= MAX_ID) return Number(text);
    const where = `"${key}" of "${name}" in "lwm2mResourceMapping"`;
    throw new AgentError('WRONG_SYNTAX', `${where} must be a number from 0 to ${MAX_ID}`);
  });
}

/**
 * @param names the attribute's `object_id`, then its `name`
 * @param mappings the device's, then the group's
 * @param objects by rising id
 */
export function findResource(
  names: readonly string[],
  mappings: readonly Mapping[],
  objects: () => readonly ObjectDefinition[],
): Path | undefined {
  const rules: ((name: string) => Path | undefined)[] = [
    ...mappings.map((mapping) => (name: string) => mapping.get(name)),
    (name) => [parsePath(name)].find((path) => path?.length === 3),
    (name) => byName(name, objects(), namedResource),
    (name) => byName(name, objects(), mainResource),
  ];
  for (const rule of rules) {
    const path = names.map((name) => rule(decoded(name))).find(Boolean);
    if (path) return path;
  }
  return undefined;
}

function byName(
  text: string,
  objects: readonly ObjectDefinition[],
  resourceIn: (object: ObjectDefinition, name: string) => number | undefined,
): Path | undefined {
  const [suffix = '', instance = '0'] = /#(\d{1,5})$/.exec(text) ?? [];
  if (Number(instance) > MAX_ID) return undefined;
  const name = text
    .slice(0, text.length - suffix.length)
    .trim()
    .toLowerCase();
  for (const object of objects) {
    const resourceId = resourceIn(object, name);
    if (resourceId !== undefined) return [object.id, Number(instance), resourceId];
  }
  return undefined;
}

function namedResource({ id, resources }: ObjectDefinition, name: string): number | undefined {
  if (id < 1 || id > LAST_CORE_OBJECT) return undefined;
  return [...resources.values()].find((one) => one.name.toLowerCase() === name)?.id;
}

function mainResource(object: ObjectDefinition, name: string): number | undefined {
  const own = object.name.toLowerCase();
  if (name !== own && name !== `${own} sensor`) return undefined;
  return object.resources.has(SENSOR_VALUE) ? SENSOR_VALUE : (object.firstMandatory ?? 0);
}
