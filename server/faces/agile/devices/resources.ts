import type { Fleet } from '../../../fleet/fleet.js';
import { mayHave } from '../../../fleet/observers/observation-plan.js';
import { excerpt } from '../../../lwm2m/codecs/codec.js';
import type { ObjectLinks } from '../../../lwm2m/object-links.js';
import type { ClientModel, ResourceDefinition } from '../../../lwm2m/objects/definition.js';
import { comparePaths, formatPath, MAX_ID, type Path } from '../../../lwm2m/path.js';
import type { ResourcePath, ResourceType } from '../../../support/values.js';
import { UnknownComponentError } from './errors.js';
import { deviceIdOf } from './ids.js';
import type { DeviceComponent, RecordObject, Seen } from './records.js';

const SENSOR_VALUE = 5700;
const SENSOR_UNITS = 5701;
const IDS = /^(0|[1-9]\d{0,4})_(0|[1-9]\d{0,4})_(0|[1-9]\d{0,4})$/;

const idOf = (path: Path): string => path.join('_');

/** A client's resources as components and commands, by what is known of it at one moment. */
export class Resources {
  readonly #endpoint: string;
  readonly #model: ClientModel;
  /** Absent while the client is not registered. */
  readonly #links: ObjectLinks | undefined;
  readonly #cached: ReadonlyMap<string, Seen>;

  /** @param within narrows what is fetched from the cache */
  static async of({ clients }: Fleet, endpoint: string, within: Path = []): Promise<Resources> {
    const cached = await clients.latest(endpoint, within);
    return new Resources(
      endpoint,
      clients.modelOf(endpoint),
      clients.find(endpoint)?.links,
      cached,
    );
  }

  private constructor(
    endpoint: string,
    model: ClientModel,
    links: ObjectLinks | undefined,
    cached: readonly Seen[],
  ) {
    this.#endpoint = endpoint;
    this.#model = model;
    this.#links = links;
    this.#cached = new Map(cached.map((seen) => [idOf(seen.path), seen]));
  }

  components(): DeviceComponent[] {
    return this.#listed()
      .filter((path) => this.isComponent(path))
      .map((path) => ({ id: idOf(path), unit: this.#unitOf(path) }));
  }

  commands(): string[] {
    return this.#listed()
      .filter((path) => this.definitionOf(path)?.operations === 'E')
      .map(idOf);
  }

  /** The registered instances that may hold something to read. */
  readableInstances(): Path[] {
    return this.#instances().filter(([objectId]) => {
      const resources = this.#model.object(objectId!)?.resources.values();
      return !resources || [...resources].some(({ operations }) => operations.includes('R'));
    });
  }

  /** Throws an `UnknownComponentError`. */
  component(id: string): ResourcePath {
    const path = this.#parse(id) ?? this.#named(id);
    if (path && this.isComponent(path)) return path;
    const isSecret = path && this.definitionOf(path)?.secret;
    throw this.#unknown('component', id, isSecret ? `: ${formatPath(path)} is a secret` : '');
  }

  /** Throws an `UnknownComponentError`. */
  command(id: string): ResourcePath {
    const path = this.#parse(id);
    if (path && this.#mayExist(path) && (this.definitionOf(path)?.operations ?? 'E') === 'E')
      return path;
    throw this.#unknown('command', id);
  }

  /** Of a resource with no definition, only the device can tell. */
  isComponent(path: ResourcePath): boolean {
    const { operations = 'RW', secret } = this.definitionOf(path) ?? {};
    return !secret && /[RW]/.test(operations) && this.#mayExist(path);
  }

  definitionOf([objectId, , resourceId]: ResourcePath): ResourceDefinition | undefined {
    return this.#model.resource(objectId, resourceId);
  }

  cachedAt(path: Path): Seen | undefined {
    return this.#cached.get(idOf(path));
  }

  cached(): Seen[] {
    return [...this.#cached.values()].filter(({ path }) => this.isComponent(path));
  }

  /** Where the unit of a component is to be read, unless it has none or that is cached. */
  missingUnitOf(path: ResourcePath): Path | undefined {
    const units = path.with(2, SENSOR_UNITS);
    const isDefined = this.#model.object(path[0])?.resources.has(SENSOR_UNITS);
    return isDefined && this.#typeOf(path) === 'FLOAT' && !this.cachedAt(units) ? units : undefined;
  }

  record({ path, type, value, time }: Seen, componentID = idOf(path)): RecordObject {
    return {
      deviceID: deviceIdOf(this.#endpoint),
      componentID,
      value: typeof value === 'object' ? JSON.stringify(value) : String(value),
      unit: this.#unitOf(path),
      format: type,
      lastUpdate: time,
    };
  }

  /** The unit is that of an instance's measurements, not of its texts and switches. */
  #unitOf(path: ResourcePath): string {
    const unit = this.cachedAt(path.with(2, SENSOR_UNITS))?.value;
    return typeof unit === 'string' && this.#typeOf(path) === 'FLOAT' ? unit : '';
  }

  #typeOf(path: ResourcePath): ResourceType | undefined {
    return this.definitionOf(path)?.type ?? this.cachedAt(path)?.type;
  }

  #instances(): Path[] {
    return this.#links?.paths.filter(({ length }) => length === 2).sort(comparePaths) ?? [];
  }

  #listed(): ResourcePath[] {
    const mandatory = this.#instances().flatMap(([objectId, instanceId]) =>
      (this.#model.object(objectId!)?.mandatory ?? []).map((id): ResourcePath => [
        objectId!,
        instanceId!,
        id,
      ]),
    );
    const seen = [...this.#cached.values()].map(({ path }) => path);
    return [...mandatory.filter((path) => !this.cachedAt(path)), ...seen].sort(comparePaths);
  }

  #mayExist(path: Path): boolean {
    return !this.#links || mayHave(this.#links, path);
  }

  #parse(id: string): ResourcePath | undefined {
    const ids = IDS.exec(id)?.slice(1).map(Number);
    return ids?.every((one) => one <= MAX_ID) ? [ids[0]!, ids[1]!, ids[2]!] : undefined;
  }

  /** `Temperature` is the sensor value of that object's lowest instance. */
  #named(name: string): ResourcePath | undefined {
    const known = this.#links ? this.#instances() : this.cached().map(({ path }) => path);
    const lowest = known.find(([objectId]) => {
      const object = this.#model.object(objectId!);
      const fits = object?.name.replaceAll(' ', '').toLowerCase() === name.toLowerCase();
      return fits && object.resources.has(SENSOR_VALUE);
    });
    return lowest && [lowest[0]!, lowest[1]!, SENSOR_VALUE];
  }

  #unknown(kind: string, id: string, cause = ''): UnknownComponentError {
    return new UnknownComponentError(`The device has no ${kind} ${excerpt(id)}${cause}`);
  }
}
