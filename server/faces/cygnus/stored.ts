import type { Store } from '../../../db/store.js';
import { type TenantDocument, TenantDocuments } from '../../context/tenant-documents.js';

/** It belongs to no tenant, and is the only one in its collection. */
const ONLY: TenantDocument = { id: '0'.repeat(24), service: '', rank: 1 };

export interface StoredOptions<Value, View> {
  store: Pick<Store, 'commit' | 'documents'>;
  collection: string;
  /** Names it in an error. */
  noun: string;
  empty: Value;
  /** What the value is used as. It throws for one that is refused. */
  compile: (value: Value) => View;
}

/** One piece of the face's configuration. All that derives from it follows the document in memory. */
export class Stored<Value, View = Value> {
  value: Value;
  view: View;
  readonly #documents: TenantDocuments<TenantDocument & { value: Value }>;
  readonly #compile: (value: Value) => View;
  readonly #listeners: (() => void)[] = [];

  constructor({ empty, compile, ...options }: StoredOptions<Value, View>) {
    this.value = empty;
    this.view = compile(empty);
    this.#compile = compile;
    this.#documents = new TenantDocuments({
      ...options,
      maxPerTenant: 1,
      onChange: (_before, after) => {
        this.value = after?.value ?? empty;
        this.view = compile(this.value);
        for (const listener of this.#listeners) listener();
      },
    });
  }

  restore(): Promise<void> {
    return this.#documents.restore();
  }

  /** The listener must not throw. */
  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Resolves after the commit. Where `edit` or `compile` throws, nothing changes. */
  change(edit: (value: Value) => Value): Promise<void> {
    return this.#documents.afterCommits(ONLY.id, () => {
      const value = edit(this.value);
      this.#compile(value);
      return this.#documents.save({ ...ONLY, value });
    });
  }
}
