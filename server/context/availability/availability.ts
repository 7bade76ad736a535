import { isDeepStrictEqual } from 'node:util';
import type { Change } from '../../../db/changes.js';
import type { Json } from '../../../db/context-records.js';
import type { Store } from '../../../db/store.js';
import { tenantDelivery } from '../../fleet/destinations.js';
import type { Clock } from '../../support/clock.js';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { StoredTarget, Targets } from '../calls/targets.js';
import type { Cause } from '../cause.js';
import { badRequest, ContextError } from '../errors.js';
import type { Registration } from '../registrations/record.js';
import type { Registrations } from '../registrations/registrations.js';
import { compileSelectors } from '../selector.js';
import { coversPath, type Scope, tenancyHeaders } from '../tenancy.js';
import { type TenantDocument, TenantDocuments } from '../tenant-documents.js';
import { type Interest, offerJson } from './offers.js';

/** Of all subscriptions of a tenant, since a registration is compared with each. */
const MAX_ENTITIES = 1000;

export interface AvailabilitySettings extends Interest {
  /** It may hold credentials. */
  readonly url: string;
  readonly expiresAt: number;
}

/** On disk: only add optional keys. */
export interface AvailabilitySubscription
  extends TenantDocument, Omit<AvailabilitySettings, 'url'> {
  /** It may end in `/#`. */
  readonly servicePath: string;
  readonly target: StoredTarget;
}

export interface AvailabilityParts {
  store: Pick<Store, 'commit' | 'documents'>;
  registrations: Pick<Registrations, 'onSave' | 'statusOf'>;
  targets: Targets;
  clock: Clock;
  logger: Logger;
}

/** Tells subscribers of new registrations. A change rejects with a `ContextError` where it is refused. */
export class Availability {
  readonly #parts: AvailabilityParts;
  readonly #documents: TenantDocuments<AvailabilitySubscription>;

  constructor(parts: AvailabilityParts) {
    this.#parts = parts;
    this.#documents = new TenantDocuments({
      store: parts.store,
      collection: 'availability-subscriptions',
      noun: 'subscription',
      // The limit on their entities bounds them too.
      maxPerTenant: Infinity,
    });
    parts.registrations.onSave((saved, cause, before) => this.#notify(saved, cause, before));
  }

  restore(): Promise<void> {
    return this.#documents.restore();
  }

  /** @param scope has one path */
  async create(scope: Scope, settings: AvailabilitySettings): Promise<AvailabilitySubscription> {
    const { service, servicePaths } = scope;
    if (servicePaths.length > 1) throw badRequest('max one service-path allowed for subscriptions');
    const { url, ...rest } = settings;
    const target = this.#parts.targets.seal({ url });
    const servicePath = servicePaths[0]!;
    return this.#save({ ...rest, ...this.#documents.next(service), servicePath, target });
  }

  /** Replaces the keys that `changes` has. */
  update(
    service: string,
    id: string,
    { url, ...changes }: Partial<AvailabilitySettings>,
  ): Promise<AvailabilitySubscription> {
    return this.#documents.afterCommits(id, () => {
      const before = this.#get(service, id);
      const target = url ? this.#parts.targets.seal({ url }, before.target) : before.target;
      return this.#save({ ...before, ...changes, target });
    });
  }

  /** Its notifications that wait stay in the outbox. */
  async remove(service: string, id: string): Promise<void> {
    await this.#documents.remove(this.#get(service, id).id);
  }

  #get(service: string, id: string): AvailabilitySubscription {
    const found = this.#documents.find(service, id);
    if (found) return found;
    throw new ContextError('NotFound', 'The requested subscription has not been found. Check id');
  }

  /** No route lists these subscriptions, so the expired ones go by themselves once room is needed. */
  async #save(subscription: AvailabilitySubscription): Promise<AvailabilitySubscription> {
    compileSelectors(subscription.entities);
    const others = this.#documents
      .list(subscription.service)
      .filter(({ id }) => id !== subscription.id);
    const fitsBeside = (some: readonly Interest[]): boolean =>
      [subscription, ...some].reduce((sum, one) => sum + one.entities.length, 0) <= MAX_ENTITIES;
    if (!fitsBeside(others.filter((one) => this.#isLive(one)))) {
      const limit = `A tenant's availability subscriptions may name ${MAX_ENTITIES} entities in all`;
      throw new ContextError('NoResourcesAvailable', limit);
    }
    const dropped = fitsBeside(others) ? [] : others.filter((one) => !this.#isLive(one));
    const removals = dropped.map(({ id }) => this.#documents.remove(id));
    await Promise.all([...removals, this.#documents.save(subscription)]);
    return subscription;
  }

  #isLive({ expiresAt }: AvailabilitySubscription): boolean {
    return this.#parts.clock.now() < expiresAt;
  }

  #notify(saved: Registration, cause: Cause, before: Registration | undefined): Change[] {
    return this.#documents.list(saved.service).flatMap((subscription) => {
      if (!this.#isLive(subscription)) return [];
      const offers = this.#offersOf(saved, subscription);
      // A provider that only renews its registration offers nothing new.
      const isNews =
        offers.length > 0 && !isDeepStrictEqual(offers, this.#offersOf(before, subscription));
      return isNews ? this.#delivery(subscription, saved, offers, cause) : [];
    });
  }

  #offersOf(registration: Registration | undefined, to: AvailabilitySubscription): Json[] {
    if (!registration || !coversPath(to.servicePath, registration.servicePath)) return [];
    if (this.#parts.registrations.statusOf(registration) !== 'active') return [];
    return registration.sources.flatMap((source) => offerJson(source, to) ?? []);
  }

  #delivery(
    { id: subscriptionId, service, target }: AvailabilitySubscription,
    registration: Registration,
    contextRegistrationResponses: Json[],
    { correlator }: Cause,
  ): Change[] {
    const { targets, clock, logger } = this.#parts;
    const body = JSON.stringify({ subscriptionId, contextRegistrationResponses });
    const headers = { ...tenancyHeaders(registration), 'Fiware-Correlator': correlator };
    try {
      const destination = targets.destinationOf(target);
      return [tenantDelivery(service, destination, { body, call: { headers } }, clock.now())];
    } catch (error) {
      // An address that was denied since must not fail somebody else's registration.
      const details = { service, subscription: subscriptionId, reason: messageOf(error) };
      logger.warn(details, 'A notification of availability is not sent');
      return [];
    }
  }
}
