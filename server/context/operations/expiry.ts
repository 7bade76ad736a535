import type { AttributeValue, EntityKey } from '../../../db/context-records.js';
import type { Clock } from '../../support/clock.js';
import { Deadlines } from '../../support/deadlines.js';
import { EXPIRY_ATTRIBUTE, isDateType, named } from '../attributes.js';
import type { Broker } from '../broker.js';
import { Cause } from '../cause.js';
import { parseDateTime } from '../dates.js';
import { badRequest } from '../errors.js';
import { keyText } from '../transaction.js';

const RETRY_MS = 5000;

function expiryOf(attributes: readonly AttributeValue[] | undefined): number | undefined {
  const { type = '', value } = named(attributes, EXPIRY_ATTRIBUTE) ?? {};
  return isDateType(type) && typeof value === 'string' ? parseDateTime(value) : undefined;
}

export function checkExpiry(attributes: readonly AttributeValue[]): void {
  if (named(attributes, EXPIRY_ATTRIBUTE) && expiryOf(attributes) === undefined) {
    throw badRequest(`${EXPIRY_ATTRIBUTE} must be a date, of the type DateTime`);
  }
}

interface Due {
  key: EntityKey;
  time: number;
}

/** Removes each entity at its `dateExpires`. Make it once the broker is restored. */
export class Expiry {
  readonly #broker: Broker;
  readonly #deadlines: Deadlines<Due>;
  readonly #byKey = new Map<string, Due>();

  /** @param isInCharge whether this node is the one to remove them */
  constructor(broker: Broker, clock: Clock, isInCharge: () => boolean = () => true) {
    this.#broker = broker;
    this.#deadlines = new Deadlines(clock, ({ key }) =>
      isInCharge() ? this.#remove(key) : this.#track(key, clock.now() + RETRY_MS),
    );
    broker.watchers.push((change) => {
      const mayDiffer =
        change.kind === 'entity-removed' || change.removed || named(change.saved, EXPIRY_ATTRIBUTE);
      if (mayDiffer) this.#track(change.key);
    });
    for (const service of broker.entities.services()) {
      for (const entity of broker.entities.within({ service, servicePaths: ['/#'] })) {
        if (named(entity.attributes, EXPIRY_ATTRIBUTE)) this.#track(entity);
      }
    }
    broker.react(({ change: { key }, before, after }, reaction) => {
      const had = named(before?.attributes, EXPIRY_ATTRIBUTE);
      if (had === named(after?.attributes, EXPIRY_ATTRIBUTE)) return;
      this.#track(key);
      reaction.onFailure(() => this.#track(key, clock.now() + RETRY_MS));
    });
  }

  stop(): void {
    this.#deadlines.stop();
  }

  #track({ service, servicePath, id, type }: EntityKey, notBefore = 0): void {
    const key = { service, servicePath, id, type };
    const text = keyText(key);
    const known = this.#byKey.get(text);
    if (known) this.#deadlines.remove(known, known.time);
    const time = expiryOf(this.#broker.entities.find(key)?.attributes);
    if (time === undefined) return void this.#byKey.delete(text);
    const due = { key, time: Math.max(time, notBefore) };
    this.#byKey.set(text, due);
    this.#deadlines.add(due, due.time);
  }

  #remove(key: EntityKey): void {
    const transaction = this.#broker.begin(new Cause());
    transaction.remove(key);
    // The reactor above has it tried again.
    transaction.commit().catch(() => {});
  }
}
