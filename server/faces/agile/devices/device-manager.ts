import { EventEmitter } from 'node:events';
import { excerpt } from '../../../lwm2m/codecs/codec.js';
import { InputError } from '../../../support/errors.js';
import { definitionOf, Device, type DeviceParts } from './device.js';
import type { Entry } from './directory.js';
import { NotSupportedError, UnknownDeviceError } from './errors.js';
import { deviceIdOf, endpointOf } from './ids.js';
import { DEVICE_TYPE, type DeviceDefinition, type DeviceOverview } from './records.js';

const MAX_NAME_LENGTH = 255;
const MAX_DESCRIPTION_LENGTH = 4096;
/** So many are asked of the store at once. */
const DEFINITIONS_AT_ONCE = 50;

export type Changes = Partial<Pick<DeviceDefinition, 'deviceId' | 'name' | 'description'>>;

/** AGILE's `DeviceManager`. `edited` tells of what its own methods have changed in the list. */
export class DeviceManager extends EventEmitter<{ edited: [isAtOtherNode?: true] }> {
  readonly #parts: DeviceParts;

  constructor(parts: DeviceParts) {
    super();
    this.#parts = parts;
  }

  /** Throws an `UnknownDeviceError`, also for one that is deleted. */
  async device(deviceId: string): Promise<Device> {
    const endpoint = endpointOf(deviceId);
    if (endpoint === undefined || !(await this.#parts.directory.lists(endpoint)))
      throw new UnknownDeviceError(`There is no device ${excerpt(deviceId)}`);
    return new Device(this.#parts, endpoint);
  }

  async deviceIds(): Promise<string[]> {
    const ids: string[] = [];
    for await (const entries of this.#parts.directory.entries())
      ids.push(...entries.map(({ endpoint }) => deviceIdOf(endpoint)));
    return ids;
  }

  async devices(): Promise<DeviceDefinition[]> {
    const all: DeviceDefinition[] = [];
    for await (const chunk of this.definitions()) all.push(...chunk);
    return all;
  }

  /** The list in pieces, each made when the last was taken. */
  async *definitions(
    narrow?: (entries: Entry[]) => Promise<Entry[]>,
  ): AsyncGenerator<DeviceDefinition[]> {
    const { directory, fleet } = this.#parts;
    for await (const all of directory.entries()) {
      const entries = narrow ? await narrow(all) : all;
      while (entries.length > 0) {
        const some = entries.splice(0, DEFINITIONS_AT_ONCE);
        yield Promise.all(some.map((entry) => definitionOf(fleet, entry)));
      }
    }
  }

  async read(deviceId: string): Promise<DeviceDefinition> {
    return (await this.device(deviceId)).definition();
  }

  /** The other fields of a definition follow from the client. */
  async update(deviceId: string, changes: Changes): Promise<void> {
    const { endpoint } = await this.device(deviceId);
    const [name, description] = [changes.name?.trim(), changes.description];
    if (changes.deviceId && changes.deviceId !== deviceId)
      throw new InputError(`"deviceId" is ${excerpt(changes.deviceId)}, but this is ${deviceId}`);
    if (name !== undefined && (name === '' || name.length > MAX_NAME_LENGTH))
      throw new InputError(`"name" must have 1 to ${MAX_NAME_LENGTH} characters`);
    if (description && description.length > MAX_DESCRIPTION_LENGTH)
      throw new InputError(`"description" may have ${MAX_DESCRIPTION_LENGTH} characters`);
    if (name !== undefined) await this.#parts.fleet.history.setDisplayName(endpoint, name);
    if (description !== undefined) await this.#parts.directory.describe(endpoint, description);
    this.emit('edited');
  }

  async delete(deviceId: string): Promise<void> {
    const { directory, subscriptions } = this.#parts;
    const { endpoint } = await this.device(deviceId);
    await subscriptions.removeAll(endpoint, (changes) => directory.delete(endpoint, changes));
    this.emit('edited');
  }

  async matchingDeviceTypes({ id }: Pick<DeviceOverview, 'id'>): Promise<string[]> {
    return (await this.#parts.fleet.history.knows(id)) ? [DEVICE_TYPE] : [];
  }

  async register({ id }: Pick<DeviceOverview, 'id'>, type: string): Promise<DeviceDefinition> {
    if (type.toLowerCase() !== DEVICE_TYPE.toLowerCase())
      throw new InputError(`"type" must be ${DEVICE_TYPE}, not ${excerpt(type)}`);
    if (!(await this.#parts.fleet.history.knows(id)))
      throw new UnknownDeviceError(`No client ${excerpt(id)} has ever registered`);
    await this.#parts.directory.listAgain(id);
    this.emit('edited');
    return new Device(this.#parts, id).definition();
  }

  find(): never {
    throw new NotSupportedError('Find is not supported: LwM2M clients announce themselves');
  }

  batch(): never {
    throw new NotSupportedError('Batch is not supported');
  }
}
