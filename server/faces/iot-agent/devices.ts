import type { EntityKey } from '../../../db/context-records.js';
import type { Store } from '../../../db/store.js';
import type { Value } from '../../support/values.js';
import { Documents } from './documents.js';
import { ListMap } from './list-map.js';
import type { Profile } from './profiles.js';
import type { DeviceRecord } from './records.js';
import type { Write } from './write.js';

/** One is in memory for each device, so it stays small. */
export class Device {
  /** For `Profiles` alone, like the version that it holds for. */
  profile: Profile | undefined;
  groupsVersion = -1;
  /** The last values that its profile remembers, by the keys of their targets. */
  known: Map<string, Value> | undefined;

  constructor(public record: DeviceRecord) {}

  get entity(): EntityKey {
    const { service, servicePath, entityId, entityType } = this.record;
    return { service, servicePath, id: entityId, type: entityType };
  }
}

/** The devices of all tenants, in memory in front of the store. */
export class Devices {
  readonly #documents: Documents<DeviceRecord>;
  readonly #byEndpoint = new ListMap<string, Device>();
  readonly #byEntityId = new ListMap<string, Device>();
  readonly #byService = new Map<string, Set<Device>>();

  constructor(store: Store) {
    this.#documents = new Documents(store, 'iot-agent devices', (before, after) =>
      this.#apply(before, after),
    );
  }

  onOthersChange(listener: (record: DeviceRecord) => void): void {
    this.#documents.onOthersChange = listener;
  }

  restore(): Promise<void> {
    const seen = new Map<string, unknown>();
    function shared<Part>(part: Part): Part {
      if (part === undefined) return part;
      const key = JSON.stringify(part);
      if (!seen.has(key)) seen.set(key, part);
      return seen.get(key) as Part;
    }
    return this.#documents.restore(({ provider, ...record }) => ({
      ...record,
      service: shared(record.service),
      servicePath: shared(record.servicePath),
      entityType: shared(record.entityType),
      given: shared(record.given),
      setUp: shared(record.setUp),
      provider: provider && {
        ...provider,
        broker: shared(provider.broker),
        terms: shared(provider.terms),
      },
    }));
  }

  /** Those of all tenants that have this id. */
  named(endpoint: string): readonly Device[] {
    return this.#byEndpoint.get(endpoint);
  }

  /** The one device that a client is. The others of its name get nothing of it, and cannot reach it. */
  ownerOf(endpoint: string): Device | undefined {
    let owner: Device | undefined;
    for (const device of this.#byEndpoint.get(endpoint)) {
      const { isDisplaced, rank } = device.record;
      if (!isDisplaced && (!owner || rank < owner.record.rank)) owner = device;
    }
    return owner;
  }

  isOwner(device: Device): boolean {
    return this.ownerOf(device.record.endpoint) === device;
  }

  find(service: string, endpoint: string): Device | undefined {
    return this.named(endpoint).find(({ record }) => record.service === service);
  }

  withRank({ endpoint, rank }: Pick<DeviceRecord, 'endpoint' | 'rank'>): Device | undefined {
    return this.named(endpoint).find(({ record }) => record.rank === rank);
  }

  /** In any path, and of any type. */
  withEntityId(service: string, id: string): Device[] {
    return this.#byEntityId.get(id).filter(({ record }) => record.service === service);
  }

  services(): string[] {
    return [...this.#byService.keys()];
  }

  /** Oldest first. A walk that pauses sees the changes made meanwhile. */
  inService(service: string): Iterable<Device> {
    return this.#byService.get(service) ?? [];
  }

  add(write: Write, fields: Omit<DeviceRecord, 'rank'>): Device {
    const record = { ...fields, rank: this.#documents.nextRank(write.time) };
    this.#documents.change(write, undefined, record);
    return this.withRank(record)!;
  }

  update(write: Write, { record }: Device, fields: Partial<DeviceRecord>): void {
    this.#documents.change(write, record, { ...record, ...fields });
  }

  remove(write: Write, { record }: Device): void {
    this.#documents.change(write, record, undefined);
  }

  #apply(before: DeviceRecord | undefined, after: DeviceRecord | undefined): void {
    const device = before && this.withRank(before);
    if (!device) return this.#insert(new Device(after!));
    if (!after) return this.#delete(device);
    if (after.given !== before.given) device.groupsVersion = -1;
    device.record = after;
  }

  #insert(device: Device): void {
    const { service, endpoint, entityId } = device.record;
    this.#byEndpoint.add(endpoint, device);
    this.#byEntityId.add(entityId, device);
    this.#byService.set(service, (this.#byService.get(service) ?? new Set()).add(device));
  }

  #delete(device: Device): void {
    const { service, endpoint, entityId } = device.record;
    this.#byEndpoint.remove(endpoint, device);
    this.#byEntityId.remove(entityId, device);
    this.#byService.get(service)!.delete(device);
  }
}
