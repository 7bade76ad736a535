import type { AttributeValue, EntityKey } from '../../../db/context-records.js';
import { named } from '../../context/attributes.js';
import type { Cause } from '../../context/cause.js';
import { ContextError } from '../../context/errors.js';
import { ngsiName } from '../../context/ngsi/names.js';
import type { Claim, ProvidedEntity, Provider, ProviderQuery } from '../../context/provider.js';
import type { Attribute } from './attribute.js';
import type { Commands } from './commands.js';
import type { Device, Devices } from './devices.js';
import { AgentError } from './errors.js';
import type { LazyValues } from './lazy-values.js';
import type { Measures } from './measures.js';
import type { Profiles } from './profiles.js';

export interface ProvidedParts {
  devices: Devices;
  profiles: Profiles;
  lazy: LazyValues;
  commands: Commands;
  measures: Measures;
}

/** The lazy attributes and commands of devices, for either kind of broker. */
export class Provided implements Provider {
  readonly #parts: ProvidedParts;

  constructor(parts: ProvidedParts) {
    this.#parts = parts;
  }

  async read({ stored, attributes }: ProviderQuery): Promise<ProvidedEntity[]> {
    const reads = stored.map(async (key) => {
      const reads = this.#embedded(key).map((device) => this.valuesOf(device, attributes));
      return { key, attributes: (await Promise.all(reads)).flat() };
    });
    return (await Promise.all(reads)).filter((one) => one.attributes.length > 0);
  }

  claim(key: EntityKey, names: readonly string[]): Claim[] {
    let open = names;
    return this.#embedded(key).flatMap((device) => {
      const own = open.filter((name) => this.offers(device, name));
      open = open.filter((name) => !own.includes(name));
      const send: Claim['send'] = async (values, cause) => {
        try {
          await (
            await this.prepare(device, values)
          )(cause);
        } catch (error) {
          if (!(error instanceof AgentError)) throw error;
          throw new ContextError(
            error.status === 400 ? 'BadRequest' : 'Unprocessable',
            error.message,
          );
        }
      };
      return own.length > 0 ? [{ names: own, endpoint: device.record.endpoint, send }] : [];
    });
  }

  offered(key: EntityKey): Attribute[] {
    return this.#embedded(key).flatMap((device) => {
      const { lazy, commands } = this.#parts.profiles.of(device);
      return [...lazy, ...commands];
    });
  }

  offers(device: Device, name: string): boolean {
    const { lazy, commands } = this.#parts.profiles.of(device);
    return (named(lazy, name) ?? named(commands, name)) !== undefined;
  }

  /** @param names absent for every lazy attribute */
  async valuesOf(device: Device, names: readonly string[] | undefined): Promise<AttributeValue[]> {
    const { lazy } = this.#parts.profiles.of(device);
    const asked = names && lazy.length > 0 ? names.map(ngsiName) : undefined;
    const wanted = lazy.filter(({ name }) => asked?.includes(name) ?? true);
    if (wanted.length === 0) return [];
    await this.#parts.measures.refresh(device);
    return this.#parts.lazy.read(device, wanted);
  }

  /** Checks every value before any is sent. Both steps throw an `AgentError`. */
  async prepare(
    device: Device,
    values: readonly AttributeValue[],
  ): Promise<(cause: Cause) => Promise<void>> {
    const { devices, profiles, lazy, commands, measures } = this.#parts;
    await measures.refresh(device);
    if (!devices.isOwner(device)) {
      const reason = `The client "${device.record.endpoint}" is not this service's`;
      throw new AgentError('DEVICE_NOT_FOUND', reason);
    }
    const profile = profiles.of(device);
    const sends = values.map(({ name, value }) => {
      const command = named(profile.commands, name);
      if (command) return commands.prepare(device, command, value);
      const attribute = named(profile.lazy, name);
      if (attribute) return lazy.prepareWrite(device, attribute, value);
      throw new AgentError('ATTRIBUTE_NOT_FOUND', `"${name}" is no lazy attribute and no command`);
    });
    return async (cause) => void (await Promise.all(sends.map((send) => send(cause))));
  }

  /** The devices that have this entity in the embedded broker. An empty type is any. */
  #embedded({ service, servicePath, id, type }: EntityKey): Device[] {
    const { devices, profiles } = this.#parts;
    return devices.withEntityId(service, id).filter((device) => {
      const { record } = device;
      const fits = record.servicePath === servicePath && (!type || record.entityType === type);
      return fits && !profiles.of(device).broker;
    });
  }
}
