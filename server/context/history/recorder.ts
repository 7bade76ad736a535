import type { AttributeValue, EntityKey, Sample } from '../../../db/context-records.js';
import { UnavailableError } from '../../support/errors.js';
import type { Broker } from '../broker.js';
import type { Cause } from '../cause.js';
import { ContextError } from '../errors.js';
import { DEFAULT_TYPE, type GivenEntity } from '../ngsi/v2-reader.js';
import type { Place } from '../tenancy.js';
import { type EntityEvent, MAX_ATTRIBUTES, type Reaction } from '../transaction.js';
import { fingerprint, Repeats, type Sighting } from './repeats.js';
import { statedTimes } from './sample-times.js';

/** They are recorded in one go. A broker's 1 MB, with types and values, holds fewer. */
const MAX_NOTIFIED_ATTRIBUTES = 35_000;

/** What one write or notification adds to the history of one entity. */
export interface HistoryWrite {
  readonly key: EntityKey;
  readonly attributes: readonly AttributeValue[];
  /** One for each attribute, with the time that it is filed under. */
  readonly samples: readonly Sample[];
}

/** The reaction has the cause and the time of arrival, and adds to the commit. It must not throw. */
export type HistoryListener = (write: HistoryWrite, reaction: Reaction) => void;

export interface Notification {
  /** One for each entity. */
  places: readonly Place[];
  entities: readonly GivenEntity[];
  cause: Cause;
  /** The attribute that holds the time. */
  timeAttribute?: string;
}

/** Notes a sample with the time that it states, and gives the sighting that it repeats, if any. */
type Noter = (key: EntityKey, attribute: AttributeValue, time?: number) => Sighting | undefined;

/** The one way into the history, for the broker's writes and for notifications. */
export class Recorder {
  readonly #broker: Pick<Broker, 'begin'>;
  readonly #listeners: HistoryListener[] = [];
  readonly #repeats = new Repeats();

  constructor(broker: Pick<Broker, 'begin' | 'react'>) {
    this.#broker = broker;
    broker.react((event, reaction) => this.#react(event, reaction));
  }

  listen(listener: HistoryListener): void {
    this.#listeners.push(listener);
  }

  /** Resolves once all is stored, by this call or by the one that it repeats. */
  async notify({ places, entities, cause, timeAttribute }: Notification): Promise<void> {
    checkSize(entities);
    const transaction = this.#broker.begin(cause);
    const note = this.#noter(transaction);
    const repeated = new Set<Sighting>();
    for (const [at, { id, type = DEFAULT_TYPE, attributes: given }] of entities.entries()) {
      const key = { ...places[at]!, id, type };
      const attributes: AttributeValue[] = [];
      const samples: Sample[] = [];
      const timeOf = statedTimes(given, { timeAttribute });
      for (const attribute of given) {
        const time = timeOf(attribute);
        const earlier = note?.(key, attribute, time);
        if (earlier) {
          repeated.add(earlier);
          continue;
        }
        attributes.push(attribute);
        samples.push(sampleOf(attribute, time ?? transaction.time));
      }
      if (samples.length > 0) this.#record({ key, attributes, samples }, transaction);
    }
    // Commits end in order, so the fate of those that are repeated is known after this one.
    await transaction.commit();
    if ([...repeated].some(({ isLost }) => isLost)) {
      throw new UnavailableError('The notification that this one repeats could not be stored');
    }
  }

  #react({ change, before, written, isProvisioning }: EntityEvent, reaction: Reaction): void {
    if (isProvisioning || written.length === 0) return;
    const { key } = change;
    const timeOf = statedTimes(written, { before: before?.attributes });
    // A write always counts. It is noted for the notification that may tell of it again.
    const note = this.#noter(reaction);
    const samples = written.map((attribute) => {
      const time = timeOf(attribute);
      note?.(key, attribute, time);
      return sampleOf(attribute, time ?? reaction.time);
    });
    this.#record({ key, attributes: written, samples }, reaction);
  }

  #record(write: HistoryWrite, reaction: Reaction): void {
    reaction.add({ kind: 'samples', key: write.key, samples: write.samples });
    for (const listener of this.#listeners) listener(write, reaction);
  }

  /** Absent where the sender gave no correlator. */
  #noter(reaction: Reaction): Noter | undefined {
    const correlator = reaction.cause.given;
    if (correlator === undefined) return undefined;
    const own: Sighting = { time: reaction.time, isLost: false };
    reaction.onFailure(() => (own.isLost = true));
    return ({ service, servicePath, id, type }, attribute, time) => {
      const sample = [attribute.name, attribute.type, attribute.value, time];
      const print = fingerprint(correlator, [service, servicePath, id, type, ...sample]);
      const earlier = this.#repeats.find(print, own.time);
      if (!earlier) this.#repeats.add(print, own);
      return earlier;
    };
  }
}

function checkSize(entities: readonly GivenEntity[]): void {
  const refusal = (what: string, most: number): ContextError =>
    new ContextError('NoResourcesAvailable', `${what} may have ${most} attributes`);
  let count = 0;
  for (const { attributes } of entities) {
    if (attributes.length > MAX_ATTRIBUTES) throw refusal('An entity', MAX_ATTRIBUTES);
    count += attributes.length;
  }
  if (count > MAX_NOTIFIED_ATTRIBUTES) throw refusal('A notification', MAX_NOTIFIED_ATTRIBUTES);
}

function sampleOf({ name, type, value }: AttributeValue, time: number): Sample {
  return { name, type, value, time };
}
