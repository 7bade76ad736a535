import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Cause } from '../../context/cause.js';
import type { Place } from '../../context/tenancy.js';
import type { Destinations } from '../../fleet/destinations.js';
import type { SecretBox } from '../../support/secret-box.js';
import { parseUrl } from '../../support/url.js';
import { checked, checkedId } from './attribute.js';
import type { DeviceBook } from './device-book.js';
import type { Devices } from './devices.js';
import { nameExpressionOf } from './entity-name.js';
import { AgentError } from './errors.js';
import type { Groups } from './groups.js';
import { DEVICES_PER_TURN, type Linker, slicesOf } from './linker.js';
import { brokerUrl, type Profiles } from './profiles.js';
import type { GivenGroup, GroupRecord } from './records.js';
import type { Write } from './write.js';

export const HIDDEN = '***';

/** A body, with the keys that are not stored as they are. */
export type GroupBody = Partial<GivenGroup> & { type?: string; cbroker?: string; trust?: string };

export interface GroupAddress extends Place {
  resource: string;
  apikey: string;
}

export interface GroupBookParts {
  groups: Groups;
  devices: Devices;
  deviceBook: DeviceBook;
  profiles: Profiles;
  linker: Linker;
  destinations: Destinations;
  secrets: SecretBox;
  begin: (cause?: Cause) => Write;
}

/** What users do with groups. Each change resolves once it holds for the devices too. */
export class GroupBook {
  readonly #parts: GroupBookParts;

  constructor(parts: GroupBookParts) {
    this.#parts = parts;
  }

  async add(place: Place, bodies: readonly GroupBody[]): Promise<void> {
    const { groups, linker, begin } = this.#parts;
    const fill = (write: Write): void => {
      for (const body of bodies) {
        const rank = groups.documents.nextRank(write.time);
        groups.documents.change(write, undefined, { ...place, rank, ...this.#checked(body) });
      }
    };
    await begin().with(fill).store();
    await linker.sweep([place.service]);
  }

  async change(address: GroupAddress, body: GroupBody): Promise<void> {
    const { groups, linker, begin } = this.#parts;
    const group = this.#find(address);
    const changed = { ...group, ...this.#checked(body, group) };
    await begin()
      .with((write) => groups.documents.change(write, group, changed))
      .store();
    await linker.sweep([group.service]);
  }

  async remove(address: GroupAddress, withDevices: boolean): Promise<void> {
    const { groups, devices, deviceBook, linker, begin } = this.#parts;
    const { rank, service } = this.#find(address);
    const removeGroup = (write: Write): void =>
      groups.documents.change(write, this.#find(address), undefined);
    if (!withDevices) await begin().with(removeGroup).store();
    // The group goes with the last of them, so that a call that fails can be repeated.
    for (const slice of withDevices ? slicesOf(devices.inService(service)) : []) {
      const own = slice.filter(({ record }) => groups.of(record)?.rank === rank);
      await deviceBook.remove(own, slice.length < DEVICES_PER_TURN ? removeGroup : undefined);
      await nextTurn();
    }
    await linker.sweep([service]);
  }

  #find({ service, servicePath, resource, apikey }: GroupAddress): GroupRecord {
    const group = this.#parts.groups.find(resource, apikey);
    if (!group) {
      const reason = `There is no group with the resource "${resource}" and this apikey`;
      throw new AgentError('DEVICE_GROUP_NOT_FOUND', reason);
    }
    if (group.service === service && group.servicePath === servicePath) return group;
    throw new AgentError('MISMATCHED_SERVICE', 'The group belongs to another service or path');
  }

  #checked(body: GroupBody, before?: GroupRecord): Pick<GroupRecord, 'given' | 'sealedTrust'> {
    const { groups, profiles } = this.#parts;
    const { type, cbroker, trust, ...rest } = body;
    const given = {
      ...before?.given,
      ...(type !== undefined && { entity_type: type }),
      ...(cbroker !== undefined && { cbHost: cbroker }),
      ...rest,
    } as GivenGroup;
    const other = groups.find(given.resource, given.apikey);
    if (other && other !== before) {
      const reason = `A group with the resource "${given.resource}" and this apikey exists`;
      throw new AgentError('DUPLICATE_GROUP', reason);
    }
    if (given.entity_type !== undefined) checkedId(given.entity_type, 'entity_type');
    if (given.cbHost) checked('"cbHost"', () => this.#checkBroker(brokerUrl(given.cbHost!)));
    nameExpressionOf(given);
    profiles.checker()(given);
    const hasMoved = brokerUrl(given.cbHost ?? '') !== brokerUrl(before?.given.cbHost ?? '');
    return { given, sealedTrust: this.#sealed(trust, hasMoved ? undefined : before?.sealedTrust) };
  }

  #checkBroker(text: string): void {
    const url = parseUrl(text);
    if (!url || !/^https?:$/.test(url.protocol) || /[@?#\s]/.test(text)) {
      throw new Error('it must be an http or https URL, with no password and no query');
    }
    this.#parts.destinations.of({ method: 'POST', url });
  }

  /** @param kept the stored one, unless it would now go to another broker */
  #sealed(trust: string | undefined, kept: string | undefined): string | undefined {
    if (trust === HIDDEN && kept === undefined) {
      throw new AgentError('WRONG_SYNTAX', '"trust" must be given anew for this "cbHost"');
    }
    if (trust === undefined || trust === HIDDEN) return kept;
    return trust ? this.#parts.secrets.seal(JSON.stringify({ 'X-Auth-Token': trust })) : undefined;
  }
}
