import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import type { ObjectDefinition, ResourceDefinition } from '../../lwm2m/objects/definition.js';
import { type Clock, pause } from '../../support/clock.js';
import { ConflictError, NotFoundError } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { type ObjectFile, ObjectFolder } from './folder.js';
import { readObjectXml } from './xml.js';

const COLLECTION = 'objects';

/** File events do not reach every mounted folder, so it is polled. */
const LOOK_EVERY_MS = 2000;

/** Stored in this shape. */
type StoredDefinition = Omit<ObjectDefinition, 'resources'> & { resources: ResourceDefinition[] };

export interface ObjectEntry {
  definition: ObjectDefinition;
  source: 'built-in' | 'folder' | 'api';
  file?: string;
}

export interface ObjectModelsParts {
  catalog: ObjectCatalog;
  store: Store;
  objectsDir: string;
  clock: Clock;
  logger: Logger;
}

const keyOf = ({ id, version }: ObjectDefinition): string => `${id}/${version}`;

const definitionOf = (stored: StoredDefinition): ObjectDefinition => ({
  ...stored,
  resources: new Map(stored.resources.map((resource) => [resource.id, resource])),
});

/** Keeps the catalog up with the folder of definitions, and with uploads, which win over it. */
export class ObjectModels {
  readonly #parts: ObjectModelsParts;
  readonly #folder: ObjectFolder;
  readonly #uploaded = new Map<string, ObjectDefinition>();
  #lastRefresh = Promise.resolve();

  constructor(parts: ObjectModelsParts) {
    this.#parts = parts;
    this.#folder = new ObjectFolder(parts.objectsDir, parts.logger);
    parts.store.documents.follow<StoredDefinition>(COLLECTION, (key, record) => {
      if (record) this.#uploaded.set(key, definitionOf(record));
      else this.#uploaded.delete(key);
      this.#apply();
    });
  }

  async start(stopping: AbortSignal): Promise<void> {
    for await (const chunk of this.#parts.store.documents.all<StoredDefinition>(COLLECTION)) {
      for (const { key, record } of chunk) this.#uploaded.set(key, definitionOf(record));
    }
    await this.#folder.refresh();
    this.#apply();
    void this.#watch(stopping);
  }

  /** The definitions in force, by id and version. */
  async all(): Promise<ObjectEntry[]> {
    await this.#refresh();
    const fileOf = new Map(
      this.#folder.files.flatMap(({ name, definitions }) =>
        definitions.map((one) => [keyOf(one), name]),
      ),
    );
    return this.#parts.catalog.all().map(({ definition, builtIn }) => {
      if (builtIn) return { definition, source: 'built-in' };
      if (this.#uploaded.has(keyOf(definition))) return { definition, source: 'api' };
      return { definition, source: 'folder', file: fileOf.get(keyOf(definition)) };
    });
  }

  /** Oldest first; with `version`, that one alone. Throws a `NotFoundError` where there is none. */
  async versionsOf(id: number, version?: string): Promise<ObjectEntry[]> {
    const all = (await this.all()).filter(({ definition }) => definition.id === id);
    const found = all.filter(
      ({ definition }) => (version ?? definition.version) === definition.version,
    );
    if (found.length > 0) return found;
    const others = all.map(({ definition }) => definition.version).join(', ');
    throw new NotFoundError(
      `Object ${id} has no definition${others && ` of version ${version}, only of ${others}`}`,
    );
  }

  async files(): Promise<ObjectFile[]> {
    await this.#refresh();
    return this.#folder.files;
  }

  /** Adds the objects of an XML file, all or none. Each replaces the one of its id and version. */
  async upload(xml: Buffer): Promise<ObjectEntry[]> {
    const definitions = await readObjectXml(xml.length, () => xml);
    await this.#parts.store.commit(
      definitions.map((one): Change => {
        const record: StoredDefinition = { ...one, resources: [...one.resources.values()] };
        return { kind: 'document-saved', collection: COLLECTION, key: keyOf(one), record };
      }),
    );
    for (const definition of definitions) this.#uploaded.set(keyOf(definition), definition);
    this.#apply();
    return definitions.map((definition) => ({ definition, source: 'api' }));
  }

  /** Removes the uploads of an object, or the one of a version. */
  async remove(id: number, version?: string): Promise<ObjectEntry[]> {
    const found = await this.versionsOf(id, version);
    const uploads = found.filter(({ source }) => source === 'api');
    if (uploads.length === 0) {
      const { file } = found[0]!;
      throw new ConflictError(
        `Object ${id} ${file ? `comes from the file ${file}` : 'is built in'}`,
      );
    }
    const keys = uploads.map(({ definition }) => keyOf(definition));
    await this.#parts.store.commit(
      keys.map((key) => ({ kind: 'document-removed', collection: COLLECTION, key })),
    );
    for (const key of keys) this.#uploaded.delete(key);
    this.#apply();
    return uploads;
  }

  async #watch(stopping: AbortSignal): Promise<void> {
    for (;;) {
      await pause(this.#parts.clock, LOOK_EVERY_MS, stopping);
      if (stopping.aborted) return;
      await this.#refresh();
    }
  }

  #refresh(): Promise<void> {
    return (this.#lastRefresh = this.#lastRefresh.then(async () => {
      if (await this.#folder.refresh()) this.#apply();
    }));
  }

  #apply(): void {
    const inFiles = this.#folder.files.flatMap(({ definitions }) => definitions);
    this.#parts.catalog.setUserDefinitions([...inFiles, ...this.#uploaded.values()]);
  }
}
