import type { AttributeValue } from '../../../db/context-records.js';
import type { Fleet } from '../../fleet/fleet.js';
import type { Logger } from '../../support/logger.js';
import { compileStatic } from './attribute.js';
import { compileLayout, merged, type Surroundings } from './declarations.js';
import type { Device } from './devices.js';
import type { Groups } from './groups.js';
import { type Layout, markOf } from './layout.js';
import type { BrokerAddress, Given, GroupRecord } from './records.js';

const MAX_SHARED_PER_GROUP = 1000;
const NOTHING = {};

/** All that a device has by itself and by its group. */
export interface Profile extends Layout {
  readonly statics: readonly AttributeValue[];
}

export interface ProfilesParts {
  groups: Groups;
  catalog: Fleet['catalog'];
  /** For the devices whose group names no broker; absent for the embedded one. */
  orionUrl: string | undefined;
  ngsiVersion: BrokerAddress['version'];
  logger: Logger;
}

/** By group and key. A group's record is replaced with each change, and its items go with it. */
class Shared<Item> {
  readonly #byGroup = new WeakMap<object, Map<string, Item>>();

  get(group: GroupRecord | undefined, key: string, make: () => Item): Item {
    const items = this.#byGroup.get(group ?? NOTHING) ?? new Map<string, Item>();
    if (!items.has(key)) {
      if (items.size >= MAX_SHARED_PER_GROUP) items.clear();
      this.#byGroup.set(group ?? NOTHING, items.set(key, make()));
    }
    return items.get(key)!;
  }
}

/** Compiles what a device and its group declare, once for all devices that declare the same. */
export class Profiles {
  readonly #parts: ProfilesParts;
  readonly #layouts = new Shared<Layout>();
  readonly #profiles = new Shared<Profile>();

  constructor(parts: ProfilesParts) {
    this.#parts = parts;
  }

  of(device: Device): Profile {
    const { groups } = this.#parts;
    if (device.groupsVersion !== groups.version) {
      const [own, group] = [device.record.given, groups.of(device.record)];
      const key = own ? layoutKey(own) + JSON.stringify(own.static_attributes) : '';
      device.profile = this.#profiles.get(group, key, () => this.#profile(own ?? NOTHING, group));
      device.groupsVersion = groups.version;
    }
    return device.profile!;
  }

  /** Gives a check for one request. It throws an `AgentError` where `own` cannot be used. */
  checker(): (own: Given, group?: GroupRecord) => void {
    const passed = new Shared<Layout>();
    const onFault: Surroundings['onFault'] = (error, isOwn) => {
      if (isOwn) throw error;
    };
    return (own, group) => {
      passed.get(group, layoutKey(own), () => this.#layout(own, group, onFault));
      own.static_attributes?.forEach(compileStatic);
    };
  }

  #profile(own: Given, group: GroupRecord | undefined): Profile {
    // What was valid once can lose its mapping, with its group or an object's definition.
    const warn = ({ message: reason }: Error): void =>
      this.#parts.logger.warn({ reason }, 'The IoT Agent leaves an attribute out');
    const layout = this.#layouts.get(group, layoutKey(own), () => this.#layout(own, group, warn));
    const statics = merged(own, group?.given ?? NOTHING, 'static_attributes').map(compileStatic);
    return { ...layout, statics, setUp: `${layout.setUp} ${markOf(statics)}` };
  }

  #layout(own: Given, group: GroupRecord | undefined, onFault: Surroundings['onFault']): Layout {
    const { catalog, orionUrl, ngsiVersion } = this.#parts;
    const url = group?.given.cbHost ? brokerUrl(group.given.cbHost) : orionUrl;
    const broker = url ? { url, version: ngsiVersion, sealedTrust: group?.sealedTrust } : undefined;
    return compileLayout(own, group?.given ?? NOTHING, { catalog, broker, onFault });
  }
}

/** `http://` by default, and with no slash at its end. */
export function brokerUrl(host: string): string {
  const text = host.trim();
  return (/^\w+:\/\//.test(text) ? text : `http://${text}`).replace(/\/+$/, '');
}

function layoutKey(own: Given): string {
  const lists = [own.attributes, own.lazy, own.commands];
  const staticNames = own.static_attributes?.map(({ name }) => name);
  const others = [own.internal_attributes, own.timestamp, own.expressionLanguage];
  return JSON.stringify([lists, staticNames, others]);
}
