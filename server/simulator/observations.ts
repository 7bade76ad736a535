import { formatPath, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import type { Clock, Timer } from '../support/clock.js';
import type { Attributes, AttributeTable } from './attributes.js';
import { type Channel, Refusal, type Reply } from './messages.js';

/** What a Read or an Observe asks for. Both functions throw a `Refusal`. */
export interface Subject {
  paths: Path[];
  read: () => Reading[];
  encode: (readings: Reading[]) => Reply;
}

type Values = Map<string, Reading['value']>;

interface Observation {
  token: string;
  subject: Subject;
  channel: Channel;
  /** Those of the Observe request itself (LwM2M 1.2), which beat the written ones. */
  attributes: Attributes;
  notified: Values;
  notifiedAt: number;
  /** The values at the last look, against which a crossing is found. */
  sampled: Values;
  /** A change waits for `pmin`, or for the device to wake. */
  isDue: boolean;
  timer?: Timer;
}

/** Decides when to notify. */
export class Observations {
  readonly #byToken = new Map<string, Observation>();
  readonly #attributes: AttributeTable;
  readonly #clock: Clock;
  #isHeld = false;

  constructor(attributes: AttributeTable, clock: Clock) {
    this.#attributes = attributes;
    this.#clock = clock;
  }

  /** Sends the first notification, or throws a `Refusal`. */
  start(token: string, subject: Subject, channel: Channel, attributes: Attributes): void {
    this.cancel(token);
    const readings = subject.read();
    channel.notify(subject.encode(readings));
    const values = valuesOf(readings);
    const state = { notified: values, sampled: values, notifiedAt: this.#clock.now() };
    const observation = { token, subject, channel, attributes, ...state, isDue: false };
    this.#byToken.set(token, observation);
    channel.onCancel(() => {
      if (this.#byToken.get(token) === observation) this.cancel(token);
    });
    this.#review(observation);
  }

  cancel(token: string): void {
    this.#byToken.get(token)?.timer?.cancel();
    this.#byToken.delete(token);
  }

  clear(): void {
    for (const token of this.#byToken.keys()) this.cancel(token);
  }

  /** Keeps notifications back until `release`. */
  hold(): void {
    this.#isHeld = true;
  }

  release(): void {
    this.#isHeld = false;
    this.review();
  }

  /** To be called after values or attributes have changed. */
  review(): void {
    for (const observation of this.#byToken.values()) this.#review(observation);
  }

  #review(observation: Observation): void {
    observation.timer?.cancel();
    try {
      const readings = observation.subject.read();
      const values = valuesOf(readings);
      observation.isDue ||=
        values.size !== observation.notified.size ||
        readings.some((reading) => this.#isNews(observation, reading));
      observation.sampled = values;
      if (this.#isHeld) return;
      if (this.#waitMs(observation) <= 0) {
        observation.channel.notify(observation.subject.encode(readings));
        Object.assign(observation, {
          notified: values,
          notifiedAt: this.#clock.now(),
          isDue: false,
        });
      }
      const waitMs = this.#waitMs(observation);
      if (waitMs === Infinity) return;
      observation.timer = this.#clock.setTimer(waitMs, () => this.#review(observation));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (this.#isHeld) return;
      observation.channel.notify(error.reply);
      this.cancel(observation.token);
    }
  }

  #isNews(observation: Observation, { path, value }: Reading): boolean {
    const key = formatPath(path);
    const [notified, before] = [observation.notified.get(key), observation.sampled.get(key)];
    if (typeof value !== 'number' || typeof notified !== 'number' || typeof before !== 'number') {
      return value !== notified;
    }
    const { gt, lt, st } = this.#attributesAt(observation, path);
    if ((gt ?? lt ?? st) === undefined) return value !== notified;
    // Rounded, since 20.3 − 20.1 falls short of 0.2 in binary.
    const distance = Number(Math.abs(value - notified).toFixed(9));
    return (
      (gt !== undefined && before > gt !== value > gt) ||
      (lt !== undefined && before < lt !== value < lt) ||
      (st !== undefined && distance > 0 && distance >= st)
    );
  }

  /** Of several paths, the longest `pmin` and the shortest `pmax` hold. */
  #waitMs(observation: Observation): number {
    const all = observation.subject.paths.map((path) => this.#attributesAt(observation, path));
    const pmin = Math.max(...all.map((attributes) => attributes.pmin ?? 0));
    const pmax = Math.min(...all.map((attributes) => attributes.pmax || Infinity));
    const seconds = observation.isDue ? pmin : Math.max(pmin, pmax);
    return observation.notifiedAt + seconds * 1000 - this.#clock.now();
  }

  #attributesAt(observation: Observation, path: Path): Attributes {
    return { ...this.#attributes.effective(path), ...observation.attributes };
  }
}

function valuesOf(readings: readonly Reading[]): Values {
  return new Map(readings.map(({ path, value }) => [formatPath(path), value]));
}
