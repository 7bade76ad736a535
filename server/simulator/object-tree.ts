import { ObjectCatalog } from '../lwm2m/objects/catalog.js';
import type {
  ClientModel,
  ObjectDefinition,
  ResourceDefinition,
} from '../lwm2m/objects/definition.js';
import { formatPath, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import type { Value } from '../support/values.js';
import { Refusal } from './messages.js';

export const SECURITY = 0;
export const SERVER = 1;

/** Values by resource id. `null` stands for a resource that is only executed. */
export type Instance = Readonly<Record<number, Value | null>>;
export type Objects = Record<number, Record<number, Instance>>;

let catalog: ObjectCatalog | undefined;

/** The objects of one device, with their values. Instances are replaced, never changed in place. */
export class ObjectTree implements ClientModel {
  readonly #factory: Objects;
  #objects: Objects;

  constructor(factory: Objects) {
    this.#factory = factory;
    this.#objects = copy(factory);
  }

  object(objectId: number): ObjectDefinition | undefined {
    catalog ??= new ObjectCatalog();
    return objectId in this.#objects ? catalog.object(objectId) : undefined;
  }

  resource(objectId: number, resourceId: number): ResourceDefinition | undefined {
    return this.object(objectId)?.resources.get(resourceId);
  }

  instances(objectId: number): number[] {
    return this.children([objectId]);
  }

  children(path: Path): number[] {
    const node = this.#node(path);
    return typeof node === 'object' && node !== null ? Object.keys(node).map(Number) : [];
  }

  has(path: Path): boolean {
    return this.#node(path) !== undefined;
  }

  /** Refuses a path that the device lacks. */
  require(path: Path): void {
    if (!this.has(path)) throw new Refusal('4.04', `There is no ${formatPath(path)}`);
  }

  /** The value of a resource or of a resource instance. */
  get(path: Path): Value | undefined {
    return path.length < 3 ? undefined : ((this.#node(path) as Value | null) ?? undefined);
  }

  /** Sets a resource or a resource instance of an instance that exists. */
  set(path: Path, value: Value): void {
    const [objectId, instanceId, resourceId, index] = path as [number, number, number, number?];
    const instance = this.instance(objectId, instanceId);
    if (!instance) return;
    const whole =
      index === undefined ? value : { ...(instance[resourceId] as object), [index]: value };
    this.putInstance(objectId, instanceId, { ...instance, [resourceId]: whole as Value });
  }

  instance(objectId: number, instanceId: number): Instance | undefined {
    return this.#objects[objectId]?.[instanceId];
  }

  factoryInstance(objectId: number, instanceId: number): Instance | undefined {
    return this.#factory[objectId]?.[instanceId];
  }

  putInstance(objectId: number, instanceId: number, instance: Instance): void {
    this.#objects[objectId]![instanceId] = instance;
  }

  deleteInstance(objectId: number, instanceId: number): void {
    delete this.#objects[objectId]?.[instanceId];
  }

  /** Gives the function that undoes all changes from now on. */
  checkpoint(): () => void {
    const saved = copy(this.#objects);
    return () => void (this.#objects = saved);
  }

  /** All that a server may read at and below a path. */
  read(path: Path): Reading[] {
    if (path.length < 3) return this.children(path).flatMap((id) => this.read([...path, id]));
    const definition = this.resource(path[0]!, path[2]!);
    const value = this.get(path);
    if (value === undefined || !definition?.type || !definition.operations.includes('R')) return [];
    const { type } = definition;
    if (typeof value !== 'object') return [{ path, type, value }];
    const entries = Object.entries(value);
    if (entries.length === 0) return [{ path, type, value: null }];
    return entries.map(([index, item]) => ({ path: [...path, Number(index)], type, value: item }));
  }

  #node(path: Path): unknown {
    let node: unknown = this.#objects;
    for (const id of path) {
      if (typeof node !== 'object' || node === null) return undefined;
      node = (node as Record<number, unknown>)[id];
    }
    return node;
  }
}

function copy(objects: Objects): Objects {
  return Object.fromEntries(Object.entries(objects).map(([id, object]) => [id, { ...object }]));
}
