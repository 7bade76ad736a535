import type { Change } from '../../../../db/changes.js';
import type { Store } from '../../../../db/store.js';
import type { Fleet } from '../../../fleet/fleet.js';
import { UnavailableError, withFreshState } from '../../../support/errors.js';
import { Turns } from './turns.js';

const DELETIONS = 'agile-deletions';
const DESCRIPTIONS = 'agile-descriptions';

/** Stored in this shape, so only add optional keys. */
interface Deletion {
  time: number;
  /** Of the registration that the client had then. */
  registrationId?: string;
  /** How often it had registered in that very millisecond. */
  registers: number;
}

export interface Entry {
  endpoint: string;
  name: string;
  description: string;
}

/** Which clients are devices, and what users call them. It is all read from the store on demand. */
export class Directory {
  readonly #store: Store;
  readonly #fleet: Fleet;
  readonly #turns = new Turns();

  constructor({ store, fleet }: { store: Store; fleet: Fleet }) {
    this.#store = store;
    this.#fleet = fleet;
  }

  async lists(endpoint: string): Promise<boolean> {
    return (await this.#fleet.history.knows(endpoint)) && !(await this.#isDeleted(endpoint));
  }

  async entry(endpoint: string): Promise<Entry> {
    const description = await this.#store.documents.find<string>(DESCRIPTIONS, endpoint);
    return { endpoint, name: await this.nameOf(endpoint), description: description ?? '' };
  }

  async nameOf(endpoint: string): Promise<string> {
    return (await this.#store.devices.find(endpoint))?.displayName ?? endpoint;
  }

  /** By endpoint name. */
  async *entries(): AsyncGenerator<Entry[]> {
    const descriptions = await this.#all<string>(DESCRIPTIONS);
    const deletions = await this.#all<Deletion>(DELETIONS);
    for await (const clients of this.#fleet.history.clients()) {
      const entries: Entry[] = [];
      for (const { endpoint, displayName: name } of clients) {
        if (deletions.has(endpoint) && (await this.#isDeleted(endpoint))) continue;
        entries.push({ endpoint, name, description: descriptions.get(endpoint) ?? '' });
      }
      yield entries;
    }
  }

  describe(endpoint: string, description: string): Promise<void> {
    const change = documentChange(DESCRIPTIONS, endpoint, description || undefined);
    return withFreshState(() => this.#store.commit([change]));
  }

  /** @param beside is stored with it, or not at all */
  delete(endpoint: string, beside: readonly Change[]): Promise<void> {
    return this.#turns.take(endpoint, async () => {
      const time = this.#fleet.clock.now();
      const registrationId = this.#fleet.clients.find(endpoint)?.id;
      const registers = await this.#registersSince(endpoint, time);
      const deletion: Deletion = { time, registrationId, registers };
      await this.#store.commit([documentChange(DELETIONS, endpoint, deletion), ...beside]);
    });
  }

  listAgain(endpoint: string): Promise<void> {
    return this.#turns.take(endpoint, () => withFreshState(() => this.#forgetDeletion(endpoint)));
  }

  /** A deletion that is found to be over is dropped, since the history may not keep the proof. */
  #isDeleted(endpoint: string): Promise<boolean> {
    return this.#turns.take(endpoint, async () => {
      const deletion = await this.#store.documents.find<Deletion>(DELETIONS, endpoint);
      if (!deletion) return false;
      const registration = this.#fleet.clients.find(endpoint);
      const holds = registration
        ? registration.id === deletion.registrationId
        : (await this.#registersSince(endpoint, deletion.time)) <= deletion.registers;
      if (holds) return true;
      await this.#forgetDeletion(endpoint).catch((error: unknown) => {
        if (!(error instanceof UnavailableError)) throw error;
      });
      return false;
    });
  }

  #forgetDeletion(endpoint: string): Promise<void> {
    return this.#store.commit([documentChange(DELETIONS, endpoint, undefined)]);
  }

  async #registersSince(endpoint: string, from: number): Promise<number> {
    const counts = await this.#store.history.countEvents(endpoint, { from });
    return counts.find(({ event }) => event === 'REGISTRATION')?.count ?? 0;
  }

  async #all<Record>(collection: string): Promise<Map<string, Record>> {
    const records = new Map<string, Record>();
    for await (const chunk of this.#store.documents.all<Record>(collection)) {
      for (const { key, record } of chunk) records.set(key, record);
    }
    return records;
  }
}

/** With no record, it removes the document. */
export function documentChange(collection: string, key: string, record: unknown): Change {
  return record === undefined
    ? { kind: 'document-removed', collection, key }
    : { kind: 'document-saved', collection, key, record };
}
