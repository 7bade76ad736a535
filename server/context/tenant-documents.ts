import { randomBytes } from 'node:crypto';
import type { Change } from '../../db/changes.js';
import type { Store } from '../../db/store.js';
import { Deferred } from '../support/deferred.js';
import { ContextError } from './errors.js';
import type { Reaction } from './transaction.js';

const MAX_DOCUMENT_BYTES = 64 * 1024;

export interface TenantDocument {
  /** 24 hex digits. */
  readonly id: string;
  readonly service: string;
  /** Its place among those of its kind, oldest first. */
  readonly rank: number;
}

export interface TenantDocumentsOptions<Document> {
  store: Pick<Store, 'commit' | 'documents'>;
  collection: string;
  /** Names one of them in an error. */
  noun: string;
  maxPerTenant: number;
  /** Follows what is in memory, for an index. It must not throw. */
  onChange?: (before: Document | undefined, after: Document | undefined) => void;
}

interface Version<Document> {
  readonly document: Document | undefined;
  /** What holds again if its commit fails. Dropped once that has succeeded. */
  previous?: Version<Document>;
  hasFailed?: true;
  /** While its own commit is under way. It never rejects. */
  settled?: Promise<void>;
}

/**
 * Documents of one kind, in memory in front of the store. A change holds at once, so that the next
 * builds on it, and is taken back where its commit fails.
 */
export class TenantDocuments<Document extends TenantDocument> {
  readonly #options: TenantDocumentsOptions<Document>;
  readonly #versions = new Map<string, Version<Document>>();
  readonly #tenants = new Map<string, Map<string, Document>>();
  #lastRank = 0;

  constructor(options: TenantDocumentsOptions<Document>) {
    this.#options = options;
    options.store.documents.follow<Document>(options.collection, (id, record) =>
      this.#takeIn(id, record),
    );
  }

  async restore(): Promise<void> {
    const { store, collection } = this.#options;
    for await (const chunk of store.documents.all<Document>(collection)) {
      for (const { key, record } of chunk) this.#takeIn(key, record);
    }
  }

  /** Of whichever tenant. */
  byId(id: string): Document | undefined {
    return this.#versions.get(id)?.document;
  }

  find(service: string, id: string): Document | undefined {
    return this.#tenants.get(service)?.get(id.toLowerCase());
  }

  /** Oldest first. */
  list(service: string): Document[] {
    return [...(this.#tenants.get(service)?.values() ?? [])].sort((a, b) => a.rank - b.rank);
  }

  /** What a new one starts with. Throws a `ContextError` where the tenant has no room. */
  next(service: string): TenantDocument {
    const { noun, maxPerTenant } = this.#options;
    if ((this.#tenants.get(service)?.size ?? 0) >= maxPerTenant) {
      throw new ContextError('NoResourcesAvailable', `A tenant may have ${maxPerTenant} ${noun}s`);
    }
    return { id: randomBytes(12).toString('hex'), service, rank: ++this.#lastRank };
  }

  /** Adds or replaces. Rejects with a `ContextError` for one that is too large. */
  async save(document: Document, beside: readonly Change[] = []): Promise<void> {
    if (Buffer.byteLength(JSON.stringify(document)) > MAX_DOCUMENT_BYTES) {
      const limit = `A ${this.#options.noun} may have ${MAX_DOCUMENT_BYTES / 1024} KiB`;
      throw new ContextError('RequestEntityTooLarge', limit);
    }
    return this.#commit(document.id, document, beside);
  }

  remove(id: string, beside: readonly Change[] = []): Promise<void> {
    return this.#commit(id, undefined, beside);
  }

  /** For a change that builds on a document: it must not store what a failed one before it held. */
  async afterCommits<Result>(id: string, change: () => Promise<Result>): Promise<Result> {
    const underWay = (): Promise<void> | undefined => this.#versions.get(id.toLowerCase())?.settled;
    while (underWay()) await underWay();
    return change();
  }

  /** Replaces one in the commit of a write to the broker. */
  saveWithin(document: Document, reaction: Reaction): void {
    const version = this.#begin(document.id, document);
    reaction.add(this.#changeOf(document.id, document));
    reaction.onFailure(() => this.#takeBack(document.id, version));
  }

  async #commit(
    id: string,
    document: Document | undefined,
    beside: readonly Change[],
  ): Promise<void> {
    const version = this.#begin(id, document);
    const { promise, resolve: settle } = new Deferred();
    version.settled = promise;
    try {
      await this.#options.store.commit([this.#changeOf(id, document), ...beside]);
    } catch (error) {
      this.#takeBack(id, version);
      throw error;
    } finally {
      version.settled = undefined;
      settle();
    }
    version.previous = undefined;
    if (!document && this.#versions.get(id) === version) this.#versions.delete(id);
  }

  /** What is stored already. */
  #takeIn(id: string, document: Document | undefined): void {
    this.#hold(id, document && { document });
    this.#lastRank = Math.max(this.#lastRank, document?.rank ?? 0);
  }

  #changeOf(key: string, record: Document | undefined): Change {
    const { collection } = this.#options;
    return record
      ? { kind: 'document-saved', collection, key, record }
      : { kind: 'document-removed', collection, key };
  }

  #begin(id: string, document: Document | undefined): Version<Document> {
    const version = { document, previous: this.#versions.get(id) };
    this.#hold(id, version);
    return version;
  }

  #takeBack(id: string, failed: Version<Document>): void {
    failed.hasFailed = true;
    let version = this.#versions.get(id);
    while (version?.hasFailed) version = version.previous;
    this.#hold(id, version);
  }

  #hold(id: string, version: Version<Document> | undefined): void {
    const [before, after] = [this.byId(id), version?.document];
    if (version) this.#versions.set(id, version);
    else this.#versions.delete(id);
    if (before === after) return;
    const { service } = (before ?? after)!;
    const tenant = this.#tenants.get(service) ?? new Map<string, Document>();
    if (after) tenant.set(id, after);
    else tenant.delete(id);
    if (tenant.size > 0) this.#tenants.set(service, tenant);
    else this.#tenants.delete(service);
    this.#options.onChange?.(before, after);
  }
}
