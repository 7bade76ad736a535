import type { EntityKey } from '../../../db/context-records.js';
import type { Store } from '../../../db/store.js';
import type { Try } from '../../../workers/delivery/index.js';
import type { Clock } from '../../support/clock.js';
import { withFreshState } from '../../support/errors.js';
import { isOnLine, type Targets } from '../calls/targets.js';
import { badRequest, ContextError } from '../errors.js';
import { compileExpression } from '../filters/expression.js';
import { compileSelectors } from '../selector.js';
import type { Scope } from '../tenancy.js';
import { TenantDocuments } from '../tenant-documents.js';
import type { Reactor } from '../transaction.js';
import { Allowance } from './allowance.js';
import { CounterBook } from './counter-book.js';
import { Notifier } from './notifier.js';
import type { Counters, Subscription, SubscriptionSettings } from './record.js';
import { idInTag } from './tag.js';
import { WatchIndex } from './watch-index.js';

const MAX_PER_TENANT = 20_000;
const MAX_LIST_LENGTH = 1000;

type Changes = Partial<SubscriptionSettings>;

export interface SubscriptionsParts {
  store: Pick<Store, 'commit' | 'documents' | 'cluster'>;
  targets: Targets;
  clock: Clock;
}

/** The subscriptions of all tenants. A change rejects with a `ContextError` where it is refused. */
export class Subscriptions {
  /** For `Broker.react`. */
  readonly reactor: Reactor;
  readonly #targets: Targets;
  readonly #clock: Clock;
  readonly #documents: TenantDocuments<Subscription>;
  readonly #counters: CounterBook;
  readonly #index = new WatchIndex();
  readonly #allowance = new Allowance();

  constructor({ store, targets, clock }: SubscriptionsParts) {
    this.#targets = targets;
    this.#clock = clock;
    const documents = (this.#documents = new TenantDocuments<Subscription>({
      store,
      collection: 'subscriptions',
      noun: 'subscription',
      maxPerTenant: MAX_PER_TENANT,
      onChange: (before, after) => this.#reindex(before, after),
    }));
    const counters = (this.#counters = new CounterBook(store, clock, (id) => !!documents.byId(id)));
    this.reactor = new Notifier({ documents, counters, targets, index: this.#index }).reactor;
  }

  async restore(): Promise<void> {
    await this.#documents.restore();
    await this.#counters.restore();
  }

  stop(): Promise<void> {
    return this.#counters.stop();
  }

  /** The tenants that have subscriptions. */
  services(): string[] {
    return this.#allowance.services();
  }

  /** Oldest first. */
  list(service: string): Subscription[] {
    return this.#documents.list(service);
  }

  find(service: string, id: string): Subscription | undefined {
    return this.#documents.find(service, id);
  }

  /** Throws a `ContextError` where the tenant has none of that id. */
  get(service: string, id: string): Subscription {
    const found = this.find(service, id);
    if (found) return found;
    throw new ContextError('NotFound', 'The requested subscription has not been found. Check id');
  }

  countersOf({ id }: Subscription): Readonly<Counters> {
    return this.#counters.of(id);
  }

  statusOf({ id, status, expiresAt = Infinity }: Subscription): string {
    if (this.#clock.now() >= expiresAt) return 'expired';
    return status !== 'inactive' && this.#counters.of(id).failures > 0 ? 'failed' : status;
  }

  /** @param scope has one path */
  async create(scope: Scope, settings: SubscriptionSettings): Promise<Subscription> {
    const { service, servicePaths } = scope;
    if (servicePaths.length > 1) throw badRequest('max one service-path allowed for subscriptions');
    const target = this.#targets.seal(settings.target);
    const servicePath = servicePaths[0]!;
    return this.#save({ ...settings, ...this.#documents.next(service), servicePath, target });
  }

  /** Replaces the keys that `changes` has, or gives; one that is `undefined` is taken away. */
  update(
    service: string,
    id: string,
    changes: Changes | ((before: Subscription) => Changes),
  ): Promise<Subscription> {
    const change = (): Promise<Subscription> => {
      const before = this.get(service, id);
      return this.#change(before, typeof changes === 'function' ? changes(before) : changes);
    };
    return withFreshState(() => this.#documents.afterCommits(id, change));
  }

  async #change(before: Subscription, changes: Changes): Promise<Subscription> {
    const target = changes.target
      ? this.#targets.seal(changes.target, before.target)
      : before.target;
    const after = await this.#save({ ...before, ...changes, target });
    // The old receiver's failures say nothing of the new one.
    const isFailing = this.countersOf(after).failures > 0;
    if (isFailing && target !== before.target) this.#counters.change(after.id, { failures: 0 });
    return after;
  }

  /** Its notifications that wait stay in the outbox. */
  async remove(service: string, givenId: string): Promise<void> {
    const { id } = this.get(service, givenId);
    await withFreshState(() => this.#documents.remove(id, this.#counters.removalsOf(id)));
    this.#counters.forget(id);
  }

  /** For `Broker.preparers`: the index remembers which patterns match. */
  prepare(key: EntityKey, attributes: readonly { name: string }[]): number {
    return this.#index.countMatches(key, attributes);
  }

  /** For `Dispatcher.onTried`. A try at an earlier target does not count. */
  noteTry({ tag, delivery, reply, failure }: Try): void {
    const subscription = this.#documents.byId(idInTag(tag) ?? '');
    if (!subscription || !isOnLine(delivery.destination, subscription.target)) return;
    const { id } = subscription;
    const now = this.#clock.now();
    if (failure) return this.#noteFailure(subscription, failure.reason, now);
    this.#counters.change(id, { lastSuccess: now, lastSuccessCode: reply.status, failures: 0 });
  }

  #noteFailure(subscription: Subscription, reason: string, now: number): void {
    const { id, status, maxFailures = Infinity } = subscription;
    this.#counters.noteFailure(id, reason, now);
    if (status === 'inactive' || this.#counters.of(id).failures <= maxFailures) return;
    // Where this is not stored, the next failure does it again.
    this.#documents.save({ ...subscription, status: 'inactive' }).catch(() => {});
  }

  async #save(subscription: Subscription): Promise<Subscription> {
    const { id, subject, content } = subscription;
    if (subject.entities.length === 0) throw badRequest('subject entities is empty');
    const { attributes, exceptAttributes = [], metadata = [] } = content;
    const lists = [subject.entities, subject.watched, attributes, exceptAttributes, metadata];
    if (lists.some(({ length }) => length > MAX_LIST_LENGTH)) {
      throw badRequest(`A list in a subscription may have ${MAX_LIST_LENGTH} items`);
    }
    compileSelectors(subject.entities);
    this.#allowance.check(this.#documents.byId(id), subscription);
    if (subject.expression) compileExpression(subject.expression);
    await this.#documents.save(subscription);
    return subscription;
  }

  #reindex(before: Subscription | undefined, after: Subscription | undefined): void {
    if (before && before.status !== 'inactive') this.#index.delete(before);
    if (after && after.status !== 'inactive') this.#index.add(after);
    this.#allowance.note(before, after);
  }
}
