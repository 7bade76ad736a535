import { setImmediate as nextTurn } from 'node:timers/promises';
import { named } from '../../context/attributes.js';
import type { Fleet } from '../../fleet/fleet.js';
import { type Clock, pause } from '../../support/clock.js';
import { messageOf, UnavailableError, withFreshState } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { type Commands, firstState } from './commands.js';
import type { Device, Devices } from './devices.js';
import { defaultEntityId } from './entity-name.js';
import { type Groups, typeOf } from './groups.js';
import type { Measures } from './measures.js';
import type { Registrations } from './outside/registrations.js';
import type { Profiles } from './profiles.js';
import type { GroupRecord } from './records.js';
import type { Write } from './write.js';

export const DEVICES_PER_TURN = 250;
const SWEEP_AGAIN_AFTER_MS = 5000;

export interface LinkerParts {
  groups: Groups;
  devices: Devices;
  profiles: Profiles;
  measures: Measures;
  commands: Commands;
  registrations: Registrations;
  fleet: Pick<Fleet, 'clients' | 'followers'>;
  begin: () => Write;
  stopping: AbortSignal;
  clock: Clock;
  logger: Logger;
}

/** Ties clients to devices, and brings their entities up to their profiles. Each step can be repeated. */
export class Linker {
  readonly #parts: LinkerParts;

  constructor(parts: LinkerParts) {
    this.#parts = parts;
  }

  /** Settles which device a registered client is. A group may make one for it. */
  link(write: Write, endpoint: string, mayProvision: boolean): void {
    const { groups, devices, fleet, commands } = this.#parts;
    const registration = fleet.clients.find(endpoint);
    if (!registration) return;
    const group = groups.at(registration.prefix);
    let owner = ownerAmong(devices.named(endpoint), group);
    if (!owner && group && mayProvision) owner = this.#provision(write, endpoint, group);
    for (const device of devices.named(endpoint)) {
      const isDisplaced = device === owner ? undefined : true;
      if (device.record.isDisplaced === isDisplaced) continue;
      devices.update(write, device, { isDisplaced });
      device.known = undefined;
      if (isDisplaced) write.afterwards(() => commands.cancelAll(device));
      else this.#follow(write, device, undefined);
    }
  }

  /** Throws a `ContextError` where the entity cannot take what is new. */
  setUp(write: Write, device: Device): void {
    const { devices, profiles, registrations } = this.#parts;
    const profile = profiles.of(device);
    const { setUp } = device.record;
    if (setUp !== profile.setUp) {
      const { active, lazy, commands, statics } = profile;
      const values = [...statics, ...profile.newSince(setUp, commands).flatMap(firstState)];
      // A stored value would stand in front of the device's.
      const removed = [...lazy, ...commands]
        .map(({ name }) => name)
        .filter((name) => !named(active, name) && !named(values, name));
      write.put(profile.broker, device.entity, values, {
        removed: removed.length > 0 ? removed : undefined,
        isProvisioning: true,
      });
      devices.update(write, device, { setUp: profile.setUp });
      if (!device.record.isDisplaced) this.#follow(write, device, setUp);
    }
    registrations.reconcile(write, device);
  }

  /** Both steps, for all devices of a name. */
  settle(write: Write, endpoint: string): void {
    const { devices, logger } = this.#parts;
    this.link(write, endpoint, true);
    for (const device of devices.named(endpoint)) {
      try {
        this.setUp(write, device);
      } catch (error) {
        const details = { service: device.record.service, endpoint, reason: messageOf(error) };
        logger.warn(details, "A device's entity cannot be set up");
      }
    }
  }

  /** Settles the devices of some tenants, and every client. What a failed commit leaves is done later. */
  sweep(services: readonly string[]): Promise<void> {
    return this.#settleAll(() => this.#endpoints(services));
  }

  sweepUnwatched(services: readonly string[]): Promise<void> {
    return this.sweep(services).catch(this.#logFault);
  }

  settleUnwatched(endpoints: readonly string[]): Promise<void> {
    return this.#settleAll(() => endpoints).catch(this.#logFault);
  }

  /** For a client whose targets change with a commit. */
  async wake(endpoint: string, stored: Promise<void>): Promise<void> {
    await stored;
    this.#parts.fleet.followers.wake(endpoint);
  }

  async #settleAll(all: () => Iterable<string>): Promise<void> {
    const { begin, clock, stopping } = this.#parts;
    try {
      for (const endpoints of slicesOf(all())) {
        if (stopping.aborted) return;
        const fill = (write: Write): void => endpoints.forEach((one) => this.settle(write, one));
        await withFreshState(() => begin().with(fill).store());
        await nextTurn();
      }
    } catch (error) {
      if (!(error instanceof UnavailableError)) throw error;
      pause(clock, SWEEP_AGAIN_AFTER_MS, stopping)
        .then(() => this.#settleAll(all))
        .catch(this.#logFault);
    }
  }

  readonly #logFault = (err: unknown): void =>
    this.#parts.logger.error({ err }, 'The IoT Agent has not set up all its devices');

  *#endpoints(services: readonly string[]): Generator<string> {
    const { devices, fleet } = this.#parts;
    for (const service of services) {
      for (const { record } of devices.inService(service)) yield record.endpoint;
    }
    for (const { endpoint } of fleet.clients.unordered()) yield endpoint;
  }

  #provision(write: Write, endpoint: string, group: GroupRecord): Device | undefined {
    const { devices, logger } = this.#parts;
    if (group.given.autoprovision === false) return undefined;
    const { service, servicePath, rank } = group;
    const fields = { service, servicePath, endpoint, entityType: typeOf(group), madeBy: rank };
    let entityId: string;
    try {
      entityId = defaultEntityId(fields, group);
    } catch (error) {
      logger.warn({ service, endpoint, reason: messageOf(error) }, 'A client gets no entity');
      return undefined;
    }
    return devices.add(write, { ...fields, entityId });
  }

  /** Has the client observed as its profile now asks. */
  #follow(write: Write, device: Device, earlierSetUp: string | undefined): void {
    const { profiles, measures } = this.#parts;
    const profile = profiles.of(device);
    write.afterwards(async (stored) => {
      const added = profile.newSince(earlierSetUp, profile.active);
      await Promise.all([
        measures.catchUp(device, added, stored),
        this.wake(device.record.endpoint, stored),
      ]);
    });
  }
}

/**
 * The one in the group's tenant, else the oldest. What a group has made by itself does not count
 * against another tenant's group: nobody had to show a right to the endpoint for it.
 */
function ownerAmong(named: readonly Device[], group: GroupRecord | undefined): Device | undefined {
  return (
    named.find(({ record }) => record.service === group?.service) ??
    named
      .filter(({ record }) => !group || record.madeBy === undefined)
      .sort((a, b) => a.record.rank - b.record.rank)[0]
  );
}

export function* slicesOf<Item>(items: Iterable<Item>): Generator<Item[]> {
  let slice: Item[] = [];
  for (const item of items) {
    if (slice.push(item) < DEVICES_PER_TURN) continue;
    yield slice;
    slice = [];
  }
  yield slice;
}
