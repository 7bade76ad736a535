import { setImmediate as nextTurn } from 'node:timers/promises';
import { DEVICE_REQUEST } from '../../workers/device-request.js';
import type { JobQueue } from '../../workers/queue.js';
import type { Registration } from '../lwm2m/registration.js';
import type { Registry } from '../lwm2m/registry.js';
import { BusyMap } from '../support/busy-map.js';
import { type Clock, pause } from '../support/clock.js';
import { UnavailableError } from '../support/errors.js';
import type { Logger } from '../support/logger.js';
import type { ObservationPlan } from './observers/observation-plan.js';
import { type PaceLimits, Pacer } from './pacer.js';
import type { Requests } from './requests/requests.js';

const TRY_AGAIN_AFTER_MS = 1000;
const CLIENTS_PER_TURN = 200;
export const PACE: PaceLimits = { maxRecent: 500, recentMs: 1000, maxUnderWay: 10_000 };

export interface SchedulerParts {
  registry: Registry;
  requests: Requests;
  plan: ObservationPlan;
  jobs: JobQueue;
  clock: Clock;
  logger: Logger;
  stopping: AbortSignal;
}

interface Step {
  run: () => Promise<unknown>;
  pacer: Pacer;
}

/** Gives each listening device one thing at a time: users' requests first, then observations. */
export class Scheduler {
  readonly #parts: SchedulerParts;
  readonly #busy = new BusyMap<string, Promise<void>>();
  /** Two, so that a storm of Observes holds up no user's request. */
  readonly #requestPacer: Pacer;
  readonly #observationPacer: Pacer;
  #isOpen = false;

  constructor(parts: SchedulerParts) {
    this.#parts = parts;
    this.#requestPacer = new Pacer(PACE, parts.clock, (endpoint) => this.wake(endpoint));
    this.#observationPacer = new Pacer(PACE, parts.clock, (endpoint) => this.wake(endpoint));
    parts.registry.on('reachable', (registration) => this.#wake(registration));
    parts.jobs.process(DEVICE_REQUEST, async ({ requestId }) => {
      await parts.requests.attempt(requestId);
      return null;
    });
  }

  /** Takes up what was left at the last stop, and what changed settings ask for. */
  async start(): Promise<void> {
    this.#isOpen = true;
    let count = 0;
    for (const registration of this.#parts.registry.all()) {
      if (!registration.isClosed) this.#wake(registration);
      if (++count % CLIENTS_PER_TURN === 0) await nextTurn();
    }
  }

  /** To be called whenever there may be something new to do for a device. */
  wake(endpoint: string): void {
    const registration = this.#parts.registry.named(endpoint);
    if (registration) this.#wake(registration);
  }

  #wake(registration: Registration): void {
    const { endpoint } = registration;
    if (this.#busy.get(endpoint)) return;
    const step = this.#nextStep(registration);
    const end = step?.pacer.begin(endpoint);
    if (!step || !end) return;
    // A step may call `wake` at once, so it starts only after the device is marked busy.
    this.#busy.set(
      endpoint,
      Promise.resolve().then(() => this.#take(endpoint, step, end)),
    );
  }

  /** Starts nothing more. Resolves when the steps under way have ended. */
  async drain(): Promise<void> {
    this.#isOpen = false;
    this.#requestPacer.stop();
    this.#observationPacer.stop();
    await Promise.all(this.#busy.values());
  }

  async #take(endpoint: string, step: Step, end: () => void): Promise<void> {
    const { clock, logger, stopping } = this.#parts;
    try {
      await step.run();
    } catch (err) {
      const level = err instanceof UnavailableError ? 'debug' : 'warn';
      logger[level]({ err, endpoint }, 'A step for a device failed, and is tried again');
      await pause(clock, TRY_AGAIN_AFTER_MS, stopping);
    }
    this.#busy.delete(endpoint);
    end();
    this.wake(endpoint);
  }

  #nextStep(registration: Registration): Step | undefined {
    const { requests, plan, jobs, clock } = this.#parts;
    const now = clock.now();
    if (!this.#isOpen || registration.otherNode || !registration.isListening(now)) return undefined;
    // A lifetime that ran out while the server was down is closed only in a later turn.
    if (registration.expiresAt <= now) return undefined;
    const request = requests.next(registration.endpoint);
    if (!request) {
      const run = plan.nextStep(registration);
      return run && { run, pacer: this.#observationPacer };
    }
    if (request.phase !== 'queued') return undefined;
    const run = (): Promise<unknown> => jobs.run(DEVICE_REQUEST, { requestId: request.record.id });
    return { run, pacer: this.#requestPacer };
  }
}
