import type { Store } from '../../../db/store.js';
import { ngsiName } from '../../context/ngsi/names.js';
import type { Place } from '../../context/tenancy.js';
import { Documents } from './documents.js';
import { ListMap } from './list-map.js';
import type { DeviceRecord, GroupRecord } from './records.js';

export const DEFAULT_TYPE = 'Thing';

/** As a registration's prefix is spelled; `/` for none. */
export const resourceOf = (text = ''): string => `/${text.split('/').filter(Boolean).join('/')}`;

export const typeOf = (group: GroupRecord | undefined): string =>
  ngsiName(group?.given.entity_type ?? DEFAULT_TYPE);

/** The service groups of all tenants, in memory in front of the store. */
export class Groups {
  /** Rises with each change. */
  version = 0;
  readonly documents: Documents<GroupRecord>;
  readonly #byRank = new Map<number, GroupRecord>();
  readonly #byResource = new ListMap<string, GroupRecord>();
  readonly #byService = new ListMap<string, GroupRecord>();

  constructor(store: Store) {
    this.documents = new Documents(store, 'iot-agent groups', (before, after) => {
      if (before) this.#remove(before);
      if (after) this.#add(after);
      this.version++;
    });
  }

  /** Oldest first. */
  inService(service: string): GroupRecord[] {
    return oldestFirst(this.#byService.get(service));
  }

  /** In whichever tenant. */
  find(resource: string, apikey: string): GroupRecord | undefined {
    return this.#byResource.get(resourceOf(resource)).find(({ given }) => given.apikey === apikey);
  }

  /** The group of a registration. */
  at(prefix = '/'): GroupRecord | undefined {
    const all = this.#byResource.get(prefix);
    return all.find(({ given }) => given.apikey === '') ?? oldestFirst(all)[0];
  }

  /** The group that a device inherits from. */
  of(device: DeviceRecord): GroupRecord | undefined {
    const maker = device.madeBy === undefined ? undefined : this.#byRank.get(device.madeBy);
    return maker ?? this.fitting(device, device.entityType, device.given?.apikey);
  }

  /** Of those in a place and of a type, if one is given: the one with the key, else the oldest. */
  fitting(place: Place, type: string | undefined, apikey?: string): GroupRecord | undefined {
    const all = this.inService(place.service).filter(
      (one) => one.servicePath === place.servicePath && (type ?? typeOf(one)) === typeOf(one),
    );
    return all.find(({ given }) => given.apikey === apikey) ?? all[0];
  }

  #add(group: GroupRecord): void {
    this.#byRank.set(group.rank, group);
    this.#byResource.add(resourceOf(group.given.resource), group);
    this.#byService.add(group.service, group);
  }

  #remove(group: GroupRecord): void {
    this.#byRank.delete(group.rank);
    this.#byResource.remove(resourceOf(group.given.resource), group);
    this.#byService.remove(group.service, group);
  }
}

function oldestFirst(groups: readonly GroupRecord[]): GroupRecord[] {
  return groups.toSorted((a, b) => a.rank - b.rank);
}
