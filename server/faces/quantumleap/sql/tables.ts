import type { EntityKey } from '../../../../db/context-records.js';
import type { ContextHistory, Selection } from '../../../context/history/history.js';
import { DEFAULT_SERVICE, parseService } from '../../../context/tenancy.js';

const OWN_SCHEMA = 'doc';

/** The columns that every table has. */
export const ID = 'entity_id';
export const TYPE = 'entity_type';
export const PATH = 'fiware_servicepath';
export const TIME = 'time_index';
export const FIXED_COLUMNS: readonly string[] = [ID, TYPE, PATH, TIME];

export const SECOND_NAMES: ReadonlyMap<string, string> = new Map([
  ['id', ID],
  ['dateobserved', TIME],
]);

/** All entity types that are the same in lower case. */
export interface Table {
  readonly types: Set<string>;
  /** As they are spelled in NGSI. */
  readonly attributes: Set<string>;
}

const tableNameOf = (type: string): string => `et${type.toLowerCase()}`;

/** What `*` stands for. */
export function columnsOf({ attributes }: Table): string[] {
  const names = [...attributes].map((name) => name.toLowerCase()).sort();
  return [...new Set([...FIXED_COLUMNS, ...names])];
}

export const schemaOf = (service: string): string =>
  service === DEFAULT_SERVICE ? OWN_SCHEMA : `mt${service}`;

/** The tenant of a schema, which is in lower case. */
export function serviceOfSchema(schema: string | undefined, own: string): string | undefined {
  if (schema === undefined || schema === OWN_SCHEMA) return own;
  return /^mt\w+$/.test(schema) ? parseService(schema.slice(2)) : undefined;
}

/**
 * The tables of each tenant. Its series are read through once, and then new ones are noted as they
 * come. As in CrateDB, a column stays where its values are deleted, or could not be stored.
 */
export class Tables {
  readonly #history: ContextHistory;
  readonly #byService = new Map<string, Map<string, Table>>();
  readonly #readings = new Map<string, Promise<void>>();
  /** By tenant, the new columns that other nodes may have begun, as JSON of type and attribute. */
  readonly #unconfirmed = new Map<string, Set<string>>();

  constructor(history: ContextHistory) {
    this.#history = history;
    history.recorder.listen(({ key, samples }) => {
      const { attributes } = this.#tableOf(key.service, key.type);
      for (const { name } of samples) attributes.add(name);
    });
    history.watchers.push((change) => {
      if (change.kind === 'entity-saved') this.#noteOthersWrite(change.key, change.saved);
    });
  }

  /** By name. */
  async of(service: string): Promise<ReadonlyMap<string, Table>> {
    const earlier = this.#readings.get(service) ?? this.#read(service);
    const columns = this.#unconfirmed.get(service);
    this.#unconfirmed.delete(service);
    const reading = columns ? earlier.then(() => this.#confirm(service, columns)) : earlier;
    this.#readings.set(service, reading);
    await reading.catch((error: unknown) => {
      this.#readings.delete(service);
      throw error;
    });
    // Any name can be asked for, so nothing is kept of a tenant without data.
    if (!this.#byService.has(service)) this.#readings.delete(service);
    return this.#byService.get(service) ?? new Map<string, Table>();
  }

  async #read(service: string, only?: Pick<Selection, 'types' | 'attributes'>): Promise<void> {
    const scope = { service, servicePaths: ['/#'] };
    for await (const chunk of this.#history.series({ scope, ...only })) {
      for (const { type, attribute } of chunk)
        this.#tableOf(service, type).attributes.add(attribute);
      if (only && chunk.length > 0) return;
    }
  }

  #noteOthersWrite({ service, type }: EntityKey, saved: readonly { name: string }[]): void {
    if (!this.#readings.has(service)) return;
    const table = this.#byService.get(service)?.get(tableNameOf(type));
    for (const { name } of saved) {
      if (table?.types.has(type) && table.attributes.has(name)) continue;
      const columns = this.#unconfirmed.get(service) ?? new Set<string>();
      this.#unconfirmed.set(service, columns.add(JSON.stringify([type, name])));
    }
  }

  /** A write that only sets an entity up leaves no samples, so the store has to tell. */
  async #confirm(service: string, columns: ReadonlySet<string>): Promise<void> {
    for (const column of columns) {
      const [type, name] = JSON.parse(column) as [string, string];
      await this.#read(service, { types: [type], attributes: [name] });
    }
  }

  #tableOf(service: string, type: string): Table {
    let tables = this.#byService.get(service);
    if (!tables) this.#byService.set(service, (tables = new Map<string, Table>()));
    const name = tableNameOf(type);
    let table = tables.get(name);
    if (!table) tables.set(name, (table = { types: new Set(), attributes: new Set() }));
    table.types.add(type);
    return table;
  }
}
