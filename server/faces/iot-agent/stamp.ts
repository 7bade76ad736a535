import type { AttributeValue, Metadatum } from '../../../db/context-records.js';
import { NO_METADATA } from '../../context/attributes.js';
import { timeText } from './values.js';

export const TIME_INSTANT = 'TimeInstant';

/** The time of an update, as an attribute and as metadata. */
export class Stamp {
  static #last: { time: number; stamp: Stamp } | undefined;

  readonly #attribute: AttributeValue;
  readonly #metadata: readonly Metadatum[];

  /** The updates of one millisecond share one. */
  static at(time: number): Stamp {
    if (Stamp.#last?.time !== time) Stamp.#last = { time, stamp: new Stamp(timeText(time)) };
    return Stamp.#last.stamp;
  }

  constructor(value: string) {
    this.#attribute = { name: TIME_INSTANT, type: 'DateTime', value, metadata: NO_METADATA };
    this.#metadata = [{ name: TIME_INSTANT, type: 'DateTime', value }];
  }

  on(values: readonly AttributeValue[]): AttributeValue[] {
    const stamped: AttributeValue[] = [];
    for (const { name, type, value, metadata: own } of values) {
      if (name === TIME_INSTANT) continue;
      const metadata =
        own.length === 0
          ? this.#metadata
          : own.filter((one) => one.name !== TIME_INSTANT).concat(this.#metadata);
      stamped.push({ name, type, value, metadata });
    }
    stamped.push(this.#attribute);
    return stamped;
  }
}
