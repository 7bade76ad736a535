import { isDeepStrictEqual } from 'node:util';
import type { Entity } from '../../../db/context-records.js';
import { tenantDelivery } from '../../fleet/destinations.js';
import { SECOND_MS } from '../../support/dates.js';
import { messageOf } from '../../support/errors.js';
import { isSameAttribute, named } from '../attributes.js';
import type { Targets } from '../calls/targets.js';
import { compileExpression, type Expression } from '../filters/expression.js';
import type { TenantDocuments } from '../tenant-documents.js';
import type { EntityEvent, Reaction, Reactor } from '../transaction.js';
import type { CounterBook } from './counter-book.js';
import { notificationOf } from './notification.js';
import type { Subject, Subscription } from './record.js';
import type { WatchIndex } from './watch-index.js';

/** A batch of many entities, times many subscriptions, must not fill the memory. */
const MAX_WRITE_MIB = 64;
/** What a delivery takes beside its body. */
const DELIVERY_BYTES = 1024;

export interface NotifierParts {
  documents: TenantDocuments<Subscription>;
  index: WatchIndex;
  counters: CounterBook;
  targets: Targets;
}

/** Decides which subscriptions a change fires, and adds their notifications to its commit. */
export class Notifier {
  readonly #parts: NotifierParts;
  readonly #expressions = new WeakMap<Expression, (entity: Entity) => boolean>();
  readonly #bytesByWrite = new WeakMap<Reaction, number>();

  constructor(parts: NotifierParts) {
    this.#parts = parts;
  }

  readonly reactor: Reactor = (event, reaction) => {
    const { before, after, changed } = event;
    if (!after || (before && changed.length === 0)) return;
    const { index, documents, counters } = this.#parts;
    const ids = index.watchers(after, changed);
    if (!ids) return;
    for (const id of ids) {
      const subscription = documents.byId(id)!;
      try {
        if (this.#isDue(subscription, event, reaction.time)) {
          this.#fire(subscription, event, reaction);
        }
      } catch (error) {
        counters.noteFailure(id, `Not sent: ${messageOf(error)}`, reaction.time);
      }
    }
  };

  #isDue(subscription: Subscription, event: EntityEvent, now: number): boolean {
    const { id, subject, expiresAt = Infinity, throttlingSeconds = 0 } = subscription;
    const sinceLastMs = now - (this.#parts.counters.of(id).lastNotification ?? -Infinity);
    // A clock that was set back must not silence it.
    const isThrottled = sinceLastMs >= 0 && sinceLastMs < throttlingSeconds * SECOND_MS;
    if (now >= expiresAt || isThrottled) return false;
    if (subject.ignoresMetadata && !hasNewValue(subject, event)) return false;
    const { expression } = subject;
    if (!expression) return true;
    if (!this.#expressions.has(expression)) {
      this.#expressions.set(expression, compileExpression(expression));
    }
    return this.#expressions.get(expression)!(event.after!);
  }

  #fire(subscription: Subscription, event: EntityEvent, reaction: Reaction): void {
    const { documents, counters, targets } = this.#parts;
    const { id, service, status } = subscription;
    const { cause, time } = reaction;
    const bytes = this.#bytesByWrite.get(reaction) ?? 0;
    if (bytes > MAX_WRITE_MIB * 2 ** 20) {
      const reason = `Not sent: one write may cause ${MAX_WRITE_MIB} MiB of notifications`;
      return counters.noteFailure(id, reason, time);
    }
    const { destination, ...message } = notificationOf(subscription, event, cause, targets);
    this.#bytesByWrite.set(reaction, bytes + message.body.length + DELIVERY_BYTES);
    reaction.add(tenantDelivery(service, destination, message, time));
    if (status === 'oneshot') {
      documents.saveWithin({ ...subscription, status: 'inactive' }, reaction);
    }
    counters.noteFiring(id, reaction);
  }
}

function hasNewValue({ watched }: Subject, { before, changed }: EntityEvent): boolean {
  if (!before) return true;
  return changed.some((attribute) => {
    const { name, type, value } = attribute;
    if (watched.length > 0 && !watched.includes(name)) return false;
    const had = named(before.attributes, name);
    if (had?.type !== type || !isDeepStrictEqual(had.value, value)) return true;
    // What counts as changed though nothing differs was forced.
    return isSameAttribute(had, attribute);
  });
}
