import { isDeepStrictEqual } from 'node:util';
import type { Entity } from '../../../db/context-records.js';
import { tenantDelivery } from '../../fleet/destinations.js';
import { SECOND_MS } from '../../support/dates.js';
import { messageOf } from '../../support/errors.js';
import { isSameAttribute, named } from '../attributes.js';
import type { Targets } from '../calls/targets.js';
import { compileExpression, type Expression } from '../filters/expression.js';
import { Stopwatch } from '../stopwatch.js';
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
/** Each expression and each notification is bounded, but a write may meet thousands. */
const MAX_WRITE_SECONDS = 5;

const TOO_LARGE = `Not sent: one write may cause ${MAX_WRITE_MIB} MiB of notifications`;
const TOO_SLOW = `Not sent: the subscriptions of one write may take ${MAX_WRITE_SECONDS} s`;

/** What a write has taken so far. */
interface Use {
  bytes: number;
  readonly stopwatch: Stopwatch;
}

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
  readonly #useByWrite = new WeakMap<Reaction, Use>();

  constructor(parts: NotifierParts) {
    this.#parts = parts;
  }

  readonly reactor: Reactor = (event, reaction) => {
    const { before, after, changed } = event;
    if (!after || (before && changed.length === 0)) return;
    const { index, documents, counters } = this.#parts;
    const ids = index.watchers(after, changed);
    if (!ids) return;
    const use = this.#useByWrite.get(reaction) ?? { bytes: 0, stopwatch: new Stopwatch() };
    this.#useByWrite.set(reaction, use);
    for (const id of ids) {
      const subscription = documents.byId(id)!;
      if (!this.#isAwake(subscription, reaction.time)) continue;
      try {
        if (use.stopwatch.read() > MAX_WRITE_SECONDS * SECOND_MS) {
          counters.noteFailure(id, TOO_SLOW, reaction.time);
        } else if (this.#isDue(subscription, event)) {
          this.#fire(subscription, event, reaction, use);
        }
      } catch (error) {
        counters.noteFailure(id, `Not sent: ${messageOf(error)}`, reaction.time);
      }
    }
  };

  #isAwake(
    { id, expiresAt = Infinity, throttlingSeconds = 0 }: Subscription,
    now: number,
  ): boolean {
    const sinceLastMs = now - (this.#parts.counters.of(id).lastNotification ?? -Infinity);
    // A clock that was set back must not silence it.
    const isThrottled = sinceLastMs >= 0 && sinceLastMs < throttlingSeconds * SECOND_MS;
    return now < expiresAt && !isThrottled;
  }

  #isDue({ subject }: Subscription, event: EntityEvent): boolean {
    if (subject.ignoresMetadata && !hasNewValue(subject, event)) return false;
    const { expression } = subject;
    if (!expression) return true;
    if (!this.#expressions.has(expression)) {
      this.#expressions.set(expression, compileExpression(expression));
    }
    return this.#expressions.get(expression)!(event.after!);
  }

  #fire(subscription: Subscription, event: EntityEvent, reaction: Reaction, use: Use): void {
    const { documents, counters, targets } = this.#parts;
    const { id, service, status } = subscription;
    const { cause, time } = reaction;
    if (use.bytes > MAX_WRITE_MIB * 2 ** 20) return counters.noteFailure(id, TOO_LARGE, time);
    const { destination, ...message } = notificationOf(subscription, event, cause, targets);
    use.bytes += message.body.length + DELIVERY_BYTES;
    reaction.add(tenantDelivery(service, destination, message, time));
    if (status === 'oneshot') {
      documents.saveWithin({ ...subscription, status: 'inactive' }, reaction);
    }
    counters.noteFiring(id, reaction, !!subscription.throttlingSeconds);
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
