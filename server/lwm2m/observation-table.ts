import { FleetIndex, TEXT_KEYS } from '../support/fleet-index.js';
import type { Observation } from './observation.js';
import type { Failure } from './outcome.js';
import type { Registry } from './registry.js';
import type { DeviceSink } from './sink.js';

/**
 * The observations by token, and the changes of their state. A change gives the promise of its
 * commit, or nothing where the observation has been replaced or its registration has ended.
 */
export class ObservationTable {
  readonly #sink: DeviceSink;
  readonly #byToken = new FleetIndex(TEXT_KEYS, ({ token }: Observation) => token);

  constructor(registry: Registry, sink: DeviceSink) {
    this.#sink = sink;
    registry.on('closed', ({ observations }) => {
      for (const { token } of observations) this.#byToken.delete(token);
    });
    registry.on('moved', ({ observations }) => {
      for (const one of observations) {
        if (one.wasResetElsewhere && one.state === 'active') one.state = 'due';
        one.wasResetElsewhere = false;
      }
    });
    registry.on('reachable', ({ observations }) => {
      for (const one of observations) if (one.state === 'unanswered') one.state = 'due';
    });
  }

  withToken(token: string): Observation | undefined {
    return this.#byToken.get(token);
  }

  /** It takes the place of its target's earlier one. Nothing is stored yet. */
  add(observation: Observation): Observation {
    const { registration, target, state } = observation;
    const others = registration.observations.filter((one) => one.target.key !== target.key);
    registration.observations = others.length === 0 ? [observation] : others.concat(observation);
    if (state !== 'stopped' && !registration.isClosed) this.#byToken.put(observation);
    return observation;
  }

  activate(observation: Observation): Promise<void> | undefined {
    const { state } = observation;
    if (state === 'active' || state === 'stopped' || !isCurrent(observation)) return undefined;
    observation.state = 'active';
    observation.failure = undefined;
    return this.#sink.observationChanged(observation);
  }

  stop(observation: Observation, failed?: Failure): Promise<void> | undefined {
    if (!isCurrent(observation)) return undefined;
    observation.state = 'stopped';
    observation.failure = failed;
    this.#byToken.delete(observation.token);
    return this.#sink.observationChanged(observation);
  }

  remove(observation: Observation): Promise<void> | undefined {
    if (!isCurrent(observation)) return undefined;
    this.drop(observation);
    return this.#sink.observationRemoved(observation);
  }

  /** From memory alone. */
  drop(observation: Observation): void {
    const { registration, token } = observation;
    observation.state = 'stopped';
    this.#byToken.delete(token);
    registration.observations = registration.observations.filter((one) => one !== observation);
  }
}

/** What is stored under the endpoint name belongs to its present registration alone. */
function isCurrent(observation: Observation): boolean {
  const { registration } = observation;
  return !registration.isClosed && registration.observations.includes(observation);
}
