import type { AttributeValue, EntityKey } from '../../../db/context-records.js';
import type { ValueRecord } from '../../../db/records.js';
import type { Store } from '../../../db/store.js';
import { named } from '../../context/attributes.js';
import type { Clients } from '../../fleet/clients.js';
import { formatPath } from '../../lwm2m/path.js';
import type { Value } from '../../support/values.js';
import type { Attribute } from './attribute.js';
import type { Device, Devices } from './devices.js';
import type { Evaluator, Measured } from './evaluator.js';
import { ListMap } from './list-map.js';
import type { Profile, Profiles } from './profiles.js';
import { Stamp, TIME_INSTANT } from './stamp.js';
import { dateText } from './values.js';
import type { Write } from './write.js';

type Measure = ValueRecord & { partial?: boolean };

export interface MeasuresParts {
  devices: Devices;
  profiles: Profiles;
  evaluator: Evaluator;
  clients: Clients;
  store: Store;
  begin: () => Write;
}

interface Update {
  key: EntityKey;
  values: AttributeValue[];
}

/** The values that a device has measured at one time, and the attributes that they change. */
class Moment {
  readonly keys: string[] = [];
  readonly values: Value[] = [];
  attributes: readonly Attribute[] = [];
  readonly measured: Measured = (key) => this.values[this.keys.lastIndexOf(key)];

  constructor(readonly time: number) {}
}

/** Turns the values that a device reports into updates of entities. */
export class Measures {
  readonly #parts: MeasuresParts;
  /** For each reading of the cache under way, the keys of the targets that are reported meanwhile. */
  readonly #watches = new ListMap<Device, Set<string>>();

  constructor(parts: MeasuresParts) {
    this.#parts = parts;
  }

  /**
   * One update for each time among the values, which come oldest first.
   * @param only the attributes to send, where not all
   */
  report(device: Device, all: readonly Measure[], only?: readonly Attribute[]): Write | undefined {
    const profile = this.#parts.profiles.of(device);
    let write: Write | undefined;
    let moment: Moment | undefined;
    for (const measure of all) {
      const source = profile.sourceAt(measure.path);
      if (!source) continue;
      write ??= this.#parts.begin();
      if (moment && moment.time !== measure.time) this.#send(write, device, profile, moment);
      if (moment?.time !== measure.time) moment = new Moment(measure.time);
      const { key } = source.target;
      const changed = only ? source.attributes.filter((a) => only.includes(a)) : source.attributes;
      moment.keys.push(key);
      moment.values.push(this.#noted(device, profile, key, measure));
      moment.attributes =
        moment.attributes.length === 0 ? changed : [...new Set(moment.attributes.concat(changed))];
    }
    if (write) this.#send(write, device, profile, moment!);
    return write?.isEmpty ? undefined : write;
  }

  /**
   * Takes from the cache what a device will not say again by itself: the values that its profile
   * remembers, and the first ones of new attributes whose resources are observed already.
   */
  async catchUp(
    device: Device,
    added: readonly Attribute[],
    stored?: Promise<void>,
  ): Promise<void> {
    const { devices, profiles, clients, store } = this.#parts;
    const { endpoint } = device.record;
    const { remembered } = profiles.of(device);
    const running = (clients.find(endpoint)?.observations ?? [])
      .filter(({ state }) => state === 'active' && added.length > 0)
      .map(({ target }) => target.key);
    if (running.length === 0 && remembered.size === 0) return;

    const reported = new Set<string>();
    this.#watches.add(device, reported);
    let cached: ValueRecord[];
    try {
      await stored;
      cached = await store.devices.latest(endpoint, []);
    } finally {
      this.#watches.remove(device, reported);
    }
    if (!devices.isOwner(device)) return;
    const firsts: ValueRecord[] = [];
    for (const one of cached.sort((a, b) => a.time - b.time)) {
      const key = formatPath(one.path);
      if (reported.has(key)) continue;
      if (remembered.has(key)) (device.known ??= new Map()).set(key, one.value);
      if (running.includes(key)) firsts.push(one);
    }
    await this.report(device, firsts, added)?.store();
  }

  /** Only the node that holds a client sees the values that its expressions remember. */
  async refresh(device: Device): Promise<void> {
    const { clients, store } = this.#parts;
    const isHeldHere = clients.find(device.record.endpoint)?.otherNode === 0;
    if (store.cluster && !isHeldHere) await this.catchUp(device, []);
  }

  /** Gives the whole value. */
  #noted(device: Device, { remembered }: Profile, key: string, measure: Measure): Value {
    if (!this.#watches.isEmpty) for (const reported of this.#watches.get(device)) reported.add(key);
    if (remembered.size === 0 || !remembered.has(key)) return measure.value;
    const before = device.known?.get(key);
    const { value, partial } = measure;
    const isPart = partial && typeof before === 'object' && typeof value === 'object';
    const whole = isPart ? { ...before, ...value } : value;
    (device.known ??= new Map()).set(key, whole);
    return whole;
  }

  #send(write: Write, device: Device, profile: Profile, moment: Moment): void {
    const { evaluator } = this.#parts;
    const own: Update = { key: device.entity, values: [] };
    const updates = [own];
    let stamp: Stamp | undefined;
    for (const attribute of moment.attributes) {
      const value = evaluator.valueOf(device, attribute, moment.measured);
      if (!value) continue;
      if (value.name === TIME_INSTANT) stamp = this.#stampOf(device, attribute, value);
      const isOwn = attribute.entityId === undefined && attribute.entityType === undefined;
      (isOwn ? own : this.#updateFor(device, attribute, moment, updates))?.values.push(value);
    }
    if (updates.length === 1 && own.values.length === 0) return;

    for (const one of profile.statics) if (!named(own.values, one.name)) own.values.push(one);
    for (const { key, values } of updates) {
      if (values.length === 0) continue;
      const sent = profile.timestamp ? (stamp ??= Stamp.at(moment.time)).on(values) : values;
      try {
        write.put(profile.broker, key, sent);
      } catch (error) {
        evaluator.drop(device, moment.attributes[0]!, error);
      }
    }
  }

  /** Another entity is always of the device's own tenant and path. */
  #updateFor(
    device: Device,
    attribute: Attribute,
    moment: Moment,
    updates: Update[],
  ): Update | undefined {
    const id = this.#parts.evaluator.entityIdOf(device, attribute, moment.measured);
    if (id === undefined) return undefined;
    const type = attribute.entityType ?? device.record.entityType;
    let update = updates.find(({ key }) => key.id === id && key.type === type);
    if (!update) updates.push((update = { key: { ...device.entity, id, type }, values: [] }));
    return update;
  }

  #stampOf(device: Device, attribute: Attribute, { value }: AttributeValue): Stamp | undefined {
    try {
      return device.profile!.timestamp ? new Stamp(dateText(value)) : undefined;
    } catch (error) {
      return this.#parts.evaluator.drop(device, attribute, error);
    }
  }
}
