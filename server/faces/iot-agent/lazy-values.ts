import type { AttributeValue, Json } from '../../../db/context-records.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { FailureMessage, ResultMessage } from '../../fleet/messages.js';
import { mayHave } from '../../fleet/observers/observation-plan.js';
import type { DeviceRequest } from '../../fleet/requests/request.js';
import type { OpenRequest } from '../../fleet/requests/request-queue.js';
import type { Target } from '../../lwm2m/target.js';
import type { Clock } from '../../support/clock.js';
import { LimitError, NotFoundError, UnavailableError } from '../../support/errors.js';
import type { Value } from '../../support/values.js';
import type { Attribute } from './attribute.js';
import { tagOf, writeTask } from './commands.js';
import type { Device, Devices } from './devices.js';
import { AgentError } from './errors.js';
import type { Evaluator } from './evaluator.js';
import type { Profiles } from './profiles.js';

const PATIENCE_SECONDS = 5;

export interface LazyParts {
  devices: Devices;
  profiles: Profiles;
  evaluator: Evaluator;
  fleet: Pick<Fleet, 'clients' | 'requests'>;
  clock: Clock;
}

/** Reads and writes the attributes whose values only the device has. */
export class LazyValues {
  readonly #parts: LazyParts;
  /** Queries that overlap share a read. */
  readonly #reads = new Map<string, Promise<Value | undefined>>();

  constructor(parts: LazyParts) {
    this.#parts = parts;
  }

  /** Leaves out what has no value. */
  async read(device: Device, attributes: readonly Attribute[]): Promise<AttributeValue[]> {
    const { devices, profiles, evaluator } = this.#parts;
    if (!devices.isOwner(device)) return [];
    const { targets: observed, remembered } = profiles.of(device);
    const wanted = attributes.flatMap(({ target, inputs }) => [
      ...(target ? [target] : []),
      ...[...inputs.values()].map((one) => one.target).filter((one) => !observed.includes(one)),
    ]);
    const values = new Map<string, Value>();
    const reads = [...new Set(wanted)].map(async (target) => {
      const value = await this.#sharedRead(device.record.endpoint, target);
      if (value === undefined) return;
      values.set(target.key, value);
      if (remembered.has(target.key)) (device.known ??= new Map()).set(target.key, value);
    });
    await Promise.all(reads);
    if (!devices.isOwner(device)) return [];
    return attributes
      .filter(({ target }) => !target || values.has(target.key))
      .flatMap((one) => evaluator.valueOf(device, one, (key) => values.get(key)) ?? []);
  }

  /** Throws an `AgentError`. What it gives resolves once the device has the value, or it is queued. */
  prepareWrite(device: Device, { name, target }: Attribute, value: Json): () => Promise<void> {
    const { fleet } = this.#parts;
    const { endpoint } = device.record;
    if (!target)
      throw new AgentError('BAD_REQUEST', `"${name}" is computed, and cannot be written`);
    const task = writeTask(fleet, device, target.path, value);
    if (!fleet.clients.isRegistered(endpoint)) {
      throw new AgentError('DEVICE_NOT_FOUND', `The device of "${name}" is not registered`);
    }
    return async () => {
      const request = await fleet.requests.submit(endpoint, task, { tag: tagOf(device) });
      const { status, outcome } = (await this.#awaited(request)).details;
      if (status !== 'ERROR' && status !== 'CANCELLED') return;
      const { reason } = outcome as FailureMessage;
      throw new AgentError('WRITE_FAILED', `"${name}" was not written: ${reason}`);
    };
  }

  #sharedRead(endpoint: string, target: Target): Promise<Value | undefined> {
    const key = `${target.key} ${endpoint}`;
    if (!this.#reads.has(key)) {
      const read = this.#read(endpoint, target).finally(() => this.#reads.delete(key));
      this.#reads.set(key, read);
    }
    return this.#reads.get(key)!;
  }

  async #read(endpoint: string, { path }: Target): Promise<Value | undefined> {
    const { fleet, clock } = this.#parts;
    const { clients, requests } = fleet;
    const definition = clients.modelOf(endpoint).resource(path[0]!, path[2]!);
    if (definition?.secret || definition?.operations === 'W') return undefined;
    const registration = clients.find(endpoint);
    if (registration && !mayHave(registration.links, path)) return undefined;
    try {
      if (registration && !registration.isAsleep(clock.now())) {
        const options = { timeoutSeconds: PATIENCE_SECONDS };
        const request = await requests.submit(endpoint, { kind: 'read', path }, options);
        const { status, cause, outcome } = (await this.#awaited(request)).details;
        if (status === 'DONE') return (outcome as ResultMessage).value ?? undefined;
        if (cause === 'refused') return undefined;
      }
    } catch (error) {
      const kinds = [LimitError, NotFoundError, UnavailableError];
      if (!kinds.some((kind) => error instanceof kind)) throw error;
    }
    return (await clients.latest(endpoint, path))[0]?.value;
  }

  /** The request as it is when it has ended, its device sleeps, or the patience is over. */
  #awaited(request: OpenRequest): Promise<DeviceRequest> {
    const { fleet, clock } = this.#parts;
    const left = request.record.createdAt + 1000 * PATIENCE_SECONDS - clock.now();
    return fleet.requests.settled(request, left);
  }
}
