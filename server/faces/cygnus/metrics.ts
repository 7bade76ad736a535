import type { Place } from '../../context/tenancy.js';

/** The sum of all goes on counting beyond them. */
const MAX_PLACES = 10_000;

const noCounters = () => ({
  incomingTransactions: 0,
  incomingTransactionRequestSize: 0,
  incomingTransactionResponseSize: 0,
  incomingTransactionError: 0,
  /** The sum, until it is shown. */
  serviceTime: 0,
  outgoingTransactions: 0,
  outgoingTransactionRequestSize: 0,
  outgoingTransactionResponseSize: 0,
  outgoingTransactionError: 0,
});

type Counters = ReturnType<typeof noCounters>;

interface Tally {
  sum: Counters;
  paths: Map<string, Counters>;
}

export interface IncomingCall {
  /** Absent where the headers were wrong, or the caller was not let in. */
  place?: Place;
  requestBytes: number;
  responseBytes: number;
  durationMs: number;
  isError: boolean;
}

export interface TriedEvent {
  place: Place;
  bytes: number;
  isError: boolean;
}

const noTally = (): Tally => ({ sum: noCounters(), paths: new Map() });

function entry<Value>(map: Map<string, Value>, key: string, make: () => Value): Value {
  if (!map.has(key)) map.set(key, make());
  return map.get(key)!;
}

const objectOf = <Value>(map: Map<string, Value>, show: (value: Value) => object): object =>
  Object.fromEntries([...map].map(([key, value]) => [key, show(value)]));

const countersJson = (counters: Counters): Counters => ({
  ...counters,
  serviceTime: counters.serviceTime / (counters.incomingTransactions || 1),
});

const tallyJson = ({ sum, paths }: Tally): object => ({
  subservs: objectOf(paths, countersJson),
  sum: countersJson(sum),
});

/** Calls of `/notify` and attempts on sinks, by tenant and path. They last until a restart. */
export class Metrics {
  readonly #services = new Map<string, Tally>();
  #all = noTally();
  #places = 0;

  noteCall({ place, requestBytes, responseBytes, durationMs, isError }: IncomingCall): void {
    for (const counters of this.#countersOf(place)) {
      counters.incomingTransactions++;
      counters.incomingTransactionRequestSize += requestBytes;
      counters.incomingTransactionResponseSize += responseBytes;
      counters.incomingTransactionError += Number(isError);
      counters.serviceTime += durationMs;
    }
  }

  /** It counts once in each place that it has events of. */
  noteAttempt(events: readonly TriedEvent[]): void {
    const hasFailed = new Map<Counters, boolean>();
    for (const { place, bytes, isError } of events) {
      for (const counters of this.#countersOf(place)) {
        counters.outgoingTransactionRequestSize += bytes;
        hasFailed.set(counters, isError || hasFailed.get(counters) === true);
      }
    }
    for (const [counters, isError] of hasFailed) {
      counters.outgoingTransactions++;
      counters.outgoingTransactionError += Number(isError);
    }
  }

  json(): object {
    return { services: objectOf(this.#services, tallyJson), sum: tallyJson(this.#all) };
  }

  reset(): void {
    this.#services.clear();
    this.#all = noTally();
    this.#places = 0;
  }

  #countersOf(place: Place | undefined): Counters[] {
    if (!place) return [this.#all.sum];
    const { service, servicePath } = place;
    if (!this.#services.get(service)?.paths.has(servicePath) && ++this.#places > MAX_PLACES) {
      return [this.#all.sum];
    }
    return [this.#all, entry(this.#services, service, noTally)].flatMap(({ sum, paths }) => [
      sum,
      entry(paths, servicePath, noCounters),
    ]);
  }
}
