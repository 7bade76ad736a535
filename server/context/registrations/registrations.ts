import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import type { Clock } from '../../support/clock.js';
import type { Targets } from '../calls/targets.js';
import type { Cause } from '../cause.js';
import { badRequest, ContextError } from '../errors.js';
import { costOfPattern } from '../pattern.js';
import { compileSelectors, type Selector } from '../selector.js';
import { isInScope, type Place, type Scope } from '../tenancy.js';
import { type TenantDocument, TenantDocuments } from '../tenant-documents.js';
import { type Overlap, overlapOf } from './overlap.js';
import type { Registration, RegistrationSettings } from './record.js';

const MAX_PER_TENANT = 10_000;
const MAX_SOURCES = 100;
const MAX_LIST_LENGTH = 1000;
const MAX_COMPARISONS = 500_000;
/** All of them are kept compiled, and may have to run on one id. */
const MAX_PATTERN_SIZE_PER_TENANT = 50_000;
/** Stands for every id in the index; no entity has it. */
const PATTERNED = '';

export interface RegistrationsParts {
  store: Pick<Store, 'commit' | 'documents'>;
  targets: Targets;
  clock: Clock;
}

export interface Match extends Overlap {
  readonly registration: Registration;
}

/** Gives what is to be stored in one commit with a registration that is made or replaced. */
export type SaveHook = (saved: Registration, cause: Cause, before?: Registration) => Change[];

/** The registrations of all tenants. A change rejects with a `ContextError` where it is refused. */
export class Registrations {
  readonly #targets: Targets;
  readonly #clock: Clock;
  readonly #documents: TenantDocuments<Registration>;
  /** By tenant, and then by entity id. */
  readonly #index = new Map<string, Map<string, Set<Registration>>>();
  /** By tenant. */
  readonly #patternSizes = new Map<string, number>();
  readonly #hooks: SaveHook[] = [];

  constructor({ store, targets, clock }: RegistrationsParts) {
    this.#targets = targets;
    this.#clock = clock;
    this.#documents = new TenantDocuments<Registration>({
      store,
      collection: 'context-registrations',
      noun: 'registration',
      maxPerTenant: MAX_PER_TENANT,
      onChange: (before, after) => this.#reindex(before, after),
    });
  }

  restore(): Promise<void> {
    return this.#documents.restore();
  }

  onSave(hook: SaveHook): void {
    this.#hooks.push(hook);
  }

  /** Oldest first. */
  list(service: string): Registration[] {
    return this.#documents.list(service);
  }

  find(service: string, id: string): Registration | undefined {
    return this.#documents.find(service, id);
  }

  /** Throws a `ContextError` where the tenant has none of that id. */
  get(service: string, id: string): Registration {
    const found = this.find(service, id);
    if (found) return found;
    throw new ContextError('NotFound', 'The requested registration has not been found. Check id');
  }

  statusOf({ isInactive, expiresAt = Infinity }: Registration): 'active' | 'inactive' | 'expired' {
    if (this.#clock.now() >= expiresAt) return 'expired';
    return isInactive ? 'inactive' : 'active';
  }

  /** The sources of the active registrations that offer some of it, oldest first; see `overlapOf`. */
  matching(scope: Scope, selectors: readonly Selector[], names?: readonly string[]): Match[] {
    let comparisons = 0;
    return this.#candidates(scope.service, selectors)
      .filter((one) => isInScope(one, scope) && this.statusOf(one) === 'active')
      .flatMap((registration) =>
        registration.sources.flatMap((source) => {
          comparisons += source.entities.length * Math.max(1, selectors.length);
          if (comparisons > MAX_COMPARISONS) {
            const limit = `A request may be compared with registered entities ${MAX_COMPARISONS} times: name fewer entities, or name them by id`;
            throw new ContextError('NoResourcesAvailable', limit);
          }
          const overlap = overlapOf(source, selectors, names);
          return overlap ? { ...overlap, registration } : [];
        }),
      );
  }

  async create(place: Place, settings: RegistrationSettings, cause: Cause): Promise<Registration> {
    const { service, servicePath } = place;
    return this.#save({ ...this.#documents.next(service), servicePath }, settings, cause);
  }

  /** It keeps only its id, its service path, and the credentials for which `***` is given. */
  async replace(
    service: string,
    givenId: string,
    settings: RegistrationSettings,
    cause: Cause,
  ): Promise<Registration> {
    const { id, rank, servicePath } = this.get(service, givenId);
    return this.#save({ id, service, rank, servicePath }, settings, cause);
  }

  async remove(service: string, id: string): Promise<void> {
    await this.#documents.remove(this.get(service, id).id);
  }

  async #save(
    head: TenantDocument & Place,
    settings: RegistrationSettings,
    cause: Cause,
  ): Promise<Registration> {
    if (settings.sources.length === 0 || settings.sources.length > MAX_SOURCES) {
      throw badRequest(`A registration must have 1 to ${MAX_SOURCES} providers`);
    }
    const before = this.#documents.byId(head.id);
    const sources = settings.sources.map(({ url, ...source }) => {
      const { entities, attributes } = source;
      if (entities.length === 0) throw badRequest('A registration must name an entity');
      if (Math.max(entities.length, attributes.length) > MAX_LIST_LENGTH) {
        throw badRequest(`A list in a registration may have ${MAX_LIST_LENGTH} items`);
      }
      compileSelectors(entities);
      const same = before?.sources.find(({ target }) => target.shown.url === url);
      return { ...source, target: this.#targets.seal({ url }, same?.target) };
    });
    const registration = { ...settings, ...head, sources };
    if (this.#patternSizeAfter(before, registration) > MAX_PATTERN_SIZE_PER_TENANT) {
      const limit = `With their repeats written out, the idPatterns of a tenant's registrations may have ${MAX_PATTERN_SIZE_PER_TENANT} parts in all`;
      throw new ContextError('NoResourcesAvailable', limit);
    }
    const beside = this.#hooks.flatMap((hook) => hook(registration, cause, before));
    await this.#documents.save(registration, beside);
    return registration;
  }

  #candidates(service: string, selectors: readonly Selector[]): Registration[] {
    const byId = this.#index.get(service);
    if (!byId) return [];
    if (selectors.length === 0 || selectors.some(({ id }) => !id)) return this.list(service);
    const ids = [PATTERNED, ...selectors.map(({ id }) => id!)];
    const found = new Set(ids.flatMap((id) => [...(byId.get(id) ?? [])]));
    return [...found].sort((a, b) => a.rank - b.rank);
  }

  #reindex(before: Registration | undefined, after: Registration | undefined): void {
    const { service } = (before ?? after)!;
    const byId = this.#index.get(service) ?? new Map<string, Set<Registration>>();
    for (const id of idsOf(before)) {
      byId.get(id)!.delete(before!);
      if (byId.get(id)!.size === 0) byId.delete(id);
    }
    for (const id of idsOf(after)) byId.set(id, (byId.get(id) ?? new Set()).add(after!));
    if (byId.size > 0) this.#index.set(service, byId);
    else this.#index.delete(service);
    if (byId.size > 0) this.#patternSizes.set(service, this.#patternSizeAfter(before, after));
    else this.#patternSizes.delete(service);
  }

  #patternSizeAfter(before: Registration | undefined, after: Registration | undefined): number {
    const all = this.#patternSizes.get((before ?? after)!.service) ?? 0;
    return all - patternSizeOf(before) + patternSizeOf(after);
  }
}

function patternSizeOf(registration: Registration | undefined): number {
  const selectors = registration?.sources.flatMap(({ entities }) => entities) ?? [];
  return selectors.reduce((sum, { idPattern = '' }) => sum + costOfPattern(idPattern), 0);
}

function idsOf(registration: Registration | undefined): Set<string> {
  const selectors = registration?.sources.flatMap(({ entities }) => entities);
  return new Set(selectors?.map(({ id }) => id ?? PATTERNED));
}
