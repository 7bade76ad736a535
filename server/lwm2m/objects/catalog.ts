import type { ObjectLinks } from '../object-links.js';
import { builtInTable, withBuiltInSecrets } from './built-in.js';
import type { ClientModel, ObjectDefinition, ResourceDefinition } from './definition.js';

/** What a client means when it names no version (LwM2M Core, Object Versioning). */
const DEFAULT_VERSION = '1.0';

export interface CatalogEntry {
  definition: ObjectDefinition;
  builtIn: boolean;
}

/** The built-in object definitions, and over them those that users add. */
export class ObjectCatalog {
  readonly #builtIn = builtInTable();
  /** By object id, the oldest version first. */
  #user = new Map<number, ObjectDefinition[]>();
  readonly #models = new WeakMap<ObjectLinks, ClientModel>();
  readonly #modelWithoutLinks = this.#newModel(undefined);

  /** The definition of that version, else of the nearest one. A user's wins over the built-in. */
  object(id: number, version: string = DEFAULT_VERSION): ObjectDefinition | undefined {
    const versions = this.#user.get(id);
    return versions ? nearest(versions, version) : this.#builtIn.objects.get(id);
  }

  modelFor(links: ObjectLinks | undefined): ClientModel {
    if (!links) return this.#modelWithoutLinks;
    let model = this.#models.get(links);
    if (!model) this.#models.set(links, (model = this.#newModel(links)));
    return model;
  }

  /** Replaces all user definitions, also in existing models. Of two alike, the later one holds. */
  setUserDefinitions(definitions: readonly ObjectDefinition[]): void {
    this.#user = new Map();
    for (const definition of definitions) {
      const others = this.#user.get(definition.id) ?? [];
      const versions = others.filter(({ version }) => version !== definition.version);
      versions.push(withBuiltInSecrets(definition));
      this.#user.set(definition.id, versions.sort(byVersion));
    }
  }

  /** The definitions in force, by id and version: without the built-in ones that users replaced. */
  all(): CatalogEntry[] {
    const builtIn = [...this.#builtIn.objects.values()].filter(({ id }) => !this.#user.has(id));
    return [
      ...builtIn.map((definition) => ({ definition, builtIn: true })),
      ...[...this.#user.values()].flat().map((definition) => ({ definition, builtIn: false })),
    ].sort((a, b) => a.definition.id - b.definition.id);
  }

  #newModel(links: ObjectLinks | undefined): ClientModel {
    const object = (id: number): ObjectDefinition | undefined =>
      this.object(id, links?.version(id));
    return {
      object,
      resource: (objectId, resourceId) =>
        object(objectId)?.resources.get(resourceId) ?? this.#fallback(objectId, resourceId),
      instances: (objectId) => links?.instances(objectId) ?? [],
    };
  }

  #fallback(objectId: number, resourceId: number): ResourceDefinition | undefined {
    const builtIn = this.#builtIn.objects.get(objectId)?.resources.get(resourceId);
    // A key stays secret even where a user's definition leaves it out.
    return builtIn?.secret ? builtIn : this.#builtIn.reusable.get(resourceId);
  }
}

/** A minor version only adds resources, so a later one describes an earlier device in full. */
function nearest(versions: ObjectDefinition[], wanted: string): ObjectDefinition | undefined {
  if (versions.length === 1) return versions[0];
  const sameMajor = versions.filter(({ version }) => parseInt(version) === parseInt(wanted));
  const candidates = sameMajor.length > 0 ? sameMajor : versions;
  return candidates.find(({ version }) => rank(version) >= rank(wanted)) ?? candidates.at(-1);
}

function byVersion(a: ObjectDefinition, b: ObjectDefinition): number {
  return rank(a.version) - rank(b.version);
}

function rank(version: string): number {
  const [major = 0, minor = 0] = version.split('.').map(Number);
  return major * 1e6 + minor;
}
