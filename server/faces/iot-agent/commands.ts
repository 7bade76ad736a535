import type { AttributeValue, Json } from '../../../db/context-records.js';
import { named, NO_METADATA } from '../../context/attributes.js';
import type { Cause } from '../../context/cause.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { FailureMessage } from '../../fleet/messages.js';
import type { DeviceRequest, RequestDetails, Task } from '../../fleet/requests/request.js';
import type { Path } from '../../lwm2m/path.js';
import { readingsFromUser } from '../../lwm2m/user-value.js';
import { InputError, messageOf } from '../../support/errors.js';
import type { Attribute } from './attribute.js';
import type { Device, Devices } from './devices.js';
import { AgentError } from './errors.js';
import type { Evaluator } from './evaluator.js';
import type { Profiles } from './profiles.js';
import { Stamp } from './stamp.js';
import type { Write } from './write.js';

/** Orion takes no empty text in NGSI v1. */
const NO_INFO = ' ';

export interface CommandsParts {
  devices: Devices;
  profiles: Profiles;
  evaluator: Evaluator;
  fleet: Pick<Fleet, 'clients' | 'requests'>;
  begin: (cause?: Cause) => Write;
}

/** Starts the tag of each request that changes something on a device. A command's name follows. */
export const tagOf = ({ record }: Device): string => `iot-agent ${record.rank} `;

export function commandState(name: string, status: string, info?: string): AttributeValue[] {
  const metadata = NO_METADATA;
  const state = [{ name: `${name}_status`, type: 'commandStatus', value: status, metadata }];
  if (info === undefined) return state;
  return [...state, { name: `${name}_info`, type: 'commandResult', value: info, metadata }];
}

export const firstState = ({ name }: Attribute): AttributeValue[] =>
  commandState(name, 'UNKNOWN', NO_INFO);

/** Throws an `AgentError` for a value that the resource cannot hold. */
export function writeTask(
  fleet: Pick<Fleet, 'clients'>,
  device: Device,
  path: Path,
  value: Json,
): Task {
  const definition = fleet.clients.modelOf(device.record.endpoint).resource(path[0]!, path[2]!);
  const isPlain = typeof value === 'number' || typeof value === 'boolean';
  try {
    const input = isPlain && definition?.type === 'STRING' ? String(value) : value;
    return { kind: 'write', path, readings: readingsFromUser(path, input, definition) };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new AgentError('BAD_REQUEST', error.message);
  }
}

/** Sends commands as requests, and reports on each in the commit that stores its state. */
export class Commands {
  readonly #parts: CommandsParts;

  constructor(parts: CommandsParts) {
    this.#parts = parts;
  }

  /** Throws an `AgentError`. What it gives sends the command, and resolves once that is stored. */
  prepare(device: Device, command: Attribute, given: Json): (cause: Cause) => Promise<void> {
    const { devices, fleet, begin } = this.#parts;
    const task = this.#taskOf(device, command, given);
    return async (cause) => {
      const share = this.#report(begin(cause), device, commandState(command.name, 'PENDING'));
      const options = { tag: tagOf(device) + command.name, awaitsRegistration: true, share };
      await fleet.requests.submit(device.record.endpoint, task, options);
      if (!devices.isOwner(device)) this.cancelAll(device);
    };
  }

  ended({ endpoint, details }: DeviceRequest): Write | undefined {
    const { devices, profiles, begin } = this.#parts;
    const device = devices.named(endpoint).find((one) => details.tag!.startsWith(tagOf(one)));
    if (!device) return undefined;
    const command = named(profiles.of(device).commands, details.tag!.slice(tagOf(device).length));
    if (!command) return undefined;
    const status = details.status === 'DONE' ? 'OK' : 'ERROR';
    return this.#report(begin(), device, commandState(command.name, status, infoOf(details)));
  }

  /** For a device that may no longer reach its client. No write of the agent's may be open. */
  cancelAll(device: Device): void {
    const { requests } = this.#parts.fleet;
    for (const { id, details } of requests.waitingFor(device.record.endpoint)) {
      // One that is with the device already cannot be called back.
      if (details.tag?.startsWith(tagOf(device))) requests.cancel(id).catch(() => {});
    }
  }

  #report(write: Write, device: Device, state: AttributeValue[]): Write {
    const { broker, timestamp } = this.#parts.profiles.of(device);
    write.put(broker, device.entity, timestamp ? Stamp.at(write.time).on(state) : state);
    return write;
  }

  #taskOf(device: Device, command: Attribute, given: Json): Task {
    const { fleet } = this.#parts;
    const { path } = command.target!;
    const value = command.expression ? this.#computed(device, command, given) : given;
    const definition = fleet.clients.modelOf(device.record.endpoint).resource(path[0]!, path[2]!);
    if (definition?.operations.includes('W')) return writeTask(fleet, device, path, value);
    if (value === null || value === '') return { kind: 'execute', path };
    const text = typeof value === 'string' ? value : JSON.stringify(value);
    return { kind: 'execute', path, arguments: text };
  }

  /** In its expression, the command's own name stands for the value that it was given. */
  #computed(device: Device, command: Attribute, given: Json): Json {
    const others = this.#parts.evaluator.variablesOf(device, command, () => undefined);
    const isOwn = (name: string): boolean =>
      command.inputs.get(name)?.target.key === command.target!.key;
    try {
      return command.expression!.evaluate((name) => (isOwn(name) ? given : others(name))) ?? null;
    } catch (error) {
      const reason = `The expression of "${command.name}" fails: ${messageOf(error)}`;
      throw new AgentError('INVALID_EXPRESSION', reason);
    }
  }
}

function infoOf({ status, cause, reply, outcome }: RequestDetails): string {
  if (status === 'DONE') return reply ?? NO_INFO;
  return cause === 'expired' ? 'EXPIRED' : (outcome as FailureMessage).reason;
}
