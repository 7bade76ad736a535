import type { Cause } from '../../context/cause.js';
import { ngsiName } from '../../context/ngsi/names.js';
import type { Place } from '../../context/tenancy.js';
import { checked, checkedId } from './attribute.js';
import type { Commands } from './commands.js';
import type { Device, Devices } from './devices.js';
import { defaultEntityId } from './entity-name.js';
import { AgentError } from './errors.js';
import { type Groups, typeOf } from './groups.js';
import type { Linker } from './linker.js';
import type { Registrations } from './outside/registrations.js';
import type { Profiles } from './profiles.js';
import type { Given } from './records.js';
import type { Write } from './write.js';

export type DeviceBody = Given & { device_id?: string; entity_name?: string; entity_type?: string };

export interface DeviceBookParts {
  groups: Groups;
  devices: Devices;
  profiles: Profiles;
  linker: Linker;
  commands: Commands;
  registrations: Registrations;
  begin: (cause?: Cause) => Write;
}

/** What users do with devices. All of it throws an `AgentError`. */
export class DeviceBook {
  readonly #parts: DeviceBookParts;

  constructor(parts: DeviceBookParts) {
    this.#parts = parts;
  }

  find({ service, servicePath }: Place, endpoint: string): Device {
    const device = this.#parts.devices.find(service, endpoint);
    if (device?.record.servicePath === servicePath) return device;
    throw new AgentError('DEVICE_NOT_FOUND', `No device was found with id:${endpoint}`);
  }

  /** Stores all, or none. */
  add(place: Place, bodies: readonly DeviceBody[], cause: Cause): Promise<void> {
    const { groups, devices, profiles, linker, begin } = this.#parts;
    const check = profiles.checker();
    const add = (write: Write, body: DeviceBody): void => {
      const { device_id: endpoint = '', entity_name: name, entity_type: type, ...given } = body;
      if (devices.find(place.service, endpoint)) {
        const reason = `This service has a device with the id "${endpoint}" already`;
        throw new AgentError('DUPLICATE_DEVICE_ID', reason);
      }
      const ownType = type === undefined ? undefined : checkedId(type, 'entity_type');
      const group = groups.fitting(place, ownType, given.apikey);
      check(given, group);
      const fields = { ...place, endpoint, entityType: ownType ?? typeOf(group), given };
      const entityId = name
        ? checkedId(name, 'entity_name')
        : checked(`"${endpoint}" needs an "entity_name"`, () => defaultEntityId(fields, group));
      const device = devices.add(write, { ...fields, entityId });
      linker.link(write, endpoint, false);
      linker.setUp(write, device);
    };
    return begin(cause)
      .with((write) => bodies.forEach((body) => add(write, body)))
      .store();
  }

  change(device: Device, body: DeviceBody, cause: Cause): Promise<void> {
    const { groups, devices, profiles, linker, begin } = this.#parts;
    const { device_id: id, entity_name: name, entity_type: type, ...rest } = body;
    const { record } = device;
    const changedKey =
      (id !== undefined && id !== record.endpoint && 'device_id') ||
      (name !== undefined && ngsiName(name) !== record.entityId && 'entity_name') ||
      (type !== undefined && ngsiName(type) !== record.entityType && 'entity_type');
    if (changedKey) throw new AgentError('BAD_REQUEST', `"${changedKey}" cannot be changed`);
    const given = { ...record.given, ...rest };
    profiles.checker()(given, groups.of({ ...record, given }));
    const fill = (write: Write): void => {
      devices.update(write, device, { given });
      linker.setUp(write, device);
    };
    return begin(cause).with(fill).store();
  }

  /** Their entities stay. Their commands that wait are cancelled. */
  remove(gone: readonly Device[], alongside?: (write: Write) => void): Promise<void> {
    const { devices, linker, commands, registrations, begin } = this.#parts;
    for (const device of gone) commands.cancelAll(device);
    const fill = (write: Write): void => {
      for (const device of gone) {
        const { record } = device;
        registrations.withdraw(write, record, record.provider);
        devices.remove(write, device);
        linker.link(write, record.endpoint, false);
        write.afterwards((stored) => linker.wake(record.endpoint, stored));
      }
      alongside?.(write);
    };
    return begin().with(fill).store();
  }
}
