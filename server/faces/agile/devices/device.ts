import type { Store } from '../../../../db/store.js';
import type { Fleet } from '../../../fleet/fleet.js';
import { shownClient } from '../../../http/rest/clients.js';
import { parseJson } from '../../../http/json-body.js';
import { formatPath } from '../../../lwm2m/path.js';
import { readingsFromUser } from '../../../lwm2m/user-value.js';
import { InputError } from '../../../support/errors.js';
import type { ResourcePath } from '../../../support/values.js';
import { Call, registrationOf } from './call.js';
import type { Directory, Entry } from './directory.js';
import { NothingCachedError, RefusedError, UnknownComponentError } from './errors.js';
import { deviceIdOf, devicePathOf } from './ids.js';
import {
  type DeviceComponent,
  type DeviceDefinition,
  PROTOCOL,
  type RecordObject,
  type Seen,
  type StatusType,
} from './records.js';
import { Resources } from './resources.js';
import type { Component, Subscriptions, Watcher } from './subscriptions.js';

export interface DeviceParts {
  store: Store;
  fleet: Fleet;
  directory: Directory;
  subscriptions: Subscriptions;
}

export async function definitionOf(fleet: Fleet, entry: Entry): Promise<DeviceDefinition> {
  const { endpoint: address, name, description } = entry;
  const deviceId = deviceIdOf(address);
  const streams = (await Resources.of(fleet, address)).components();
  const path = devicePathOf(deviceId);
  return { deviceId, address, name, description, protocol: PROTOCOL, path, streams };
}

/** A client as AGILE's `Device`. It holds no state, so one is made for each call. */
export class Device {
  readonly id: string;
  readonly protocol = PROTOCOL;
  readonly #parts: DeviceParts;

  constructor(
    parts: DeviceParts,
    readonly endpoint: string,
  ) {
    this.#parts = parts;
    this.id = deviceIdOf(endpoint);
  }

  name(): Promise<string> {
    return this.#parts.directory.nameOf(this.endpoint);
  }

  configuration(): string {
    const { fleet } = this.#parts;
    return JSON.stringify(shownClient(registrationOf(fleet, this.endpoint), fleet));
  }

  async definition(): Promise<DeviceDefinition> {
    return definitionOf(this.#parts.fleet, await this.#parts.directory.entry(this.endpoint));
  }

  async profile(): Promise<DeviceComponent[]> {
    return (await this.#resources()).components();
  }

  status(): StatusType {
    const isRegistered = this.#parts.fleet.clients.isRegistered(this.endpoint);
    return { status: isRegistered ? 'CONNECTED' : 'DISCONNECTED' };
  }

  /** Of its last Register, Update or value. */
  async lastSeen(): Promise<number> {
    const { fleet, store } = this.#parts;
    const updatedAt =
      fleet.clients.find(this.endpoint)?.updatedAt ??
      (await store.devices.lastAddress(this.endpoint))?.time;
    const now = fleet.clock.now();
    const past = (await this.#resources()).cached().filter(({ time }) => time <= now);
    return past.reduce((latest, { time }) => Math.max(latest, time), updatedAt ?? 0);
  }

  async read(componentId: string): Promise<RecordObject> {
    const call = this.#call();
    const resources = await this.#resources();
    const path = readable(resources, componentId);
    const [seen] = await call.read(path);
    if (!seen) throw new RefusedError(`The device gave no value for ${formatPath(path)}`);
    await learnUnit(call, resources, path);
    return (await this.#resources()).record(seen, componentId);
  }

  /** An instance that the device refuses is left out, unless it refuses them all. */
  async readAll(): Promise<RecordObject[]> {
    const call = this.#call();
    registrationOf(this.#parts.fleet, this.endpoint);
    const answers: Seen[][] = [];
    let refusal: Error | undefined;
    for (const instance of (await this.#resources()).readableInstances()) {
      try {
        answers.push(await call.read(instance));
      } catch (error) {
        if (!(error instanceof RefusedError || error instanceof UnknownComponentError)) throw error;
        refusal = error;
      }
    }
    if (refusal && answers.length === 0) throw new RefusedError(refusal.message);
    const resources = await this.#resources();
    const shown = answers.flat().filter(({ path }) => resources.isComponent(path));
    return shown.map((seen) => resources.record(seen));
  }

  async lastUpdate(componentId: string): Promise<RecordObject> {
    const resources = await this.#resources();
    const path = resources.component(componentId);
    const seen = resources.cachedAt(path);
    if (!seen) throw new NothingCachedError(`Nothing has been seen yet at ${formatPath(path)}`);
    return resources.record(seen, componentId);
  }

  async lastUpdateAll(): Promise<RecordObject[]> {
    const resources = await this.#resources();
    return resources.cached().map((seen) => resources.record(seen));
  }

  async data(): Promise<RecordObject> {
    const all = await this.lastUpdateAll();
    if (all.length === 0) throw new NothingCachedError('No value of the device has been seen yet');
    return all.reduce((newest, next) => (next.lastUpdate > newest.lastUpdate ? next : newest));
  }

  /** @param payload spelt as a record's `value` */
  async write(componentId: string, payload: string): Promise<void> {
    const call = this.#call();
    const resources = await this.#resources();
    const path = resources.component(componentId);
    const [definition, cached] = [resources.definitionOf(path), resources.cachedAt(path)];
    if (definition?.operations === 'R') throw new InputError(`${formatPath(path)} is read-only`);
    const isMultiple = definition?.multiple ?? typeof cached?.value === 'object';
    const input = isMultiple ? parseJson(Buffer.from(payload)) : payload;
    const readings = readingsFromUser(path, input, definition, definition?.type ?? cached?.type);
    await call.perform({ kind: 'write', path, readings });
  }

  async commands(): Promise<string[]> {
    return (await this.#resources()).commands();
  }

  async execute(command: string): Promise<void> {
    const call = this.#call();
    await call.perform({ kind: 'execute', path: (await this.#resources()).command(command) });
  }

  /** Resolves once it is stored. The Observe goes out when the device can be reached. */
  async subscribe(componentId: string): Promise<void> {
    await this.#parts.subscriptions.add(this.endpoint, await this.observable(componentId));
  }

  async unsubscribe(componentId: string): Promise<void> {
    const { subscriptions, store } = this.#parts;
    // A call on the bus has not waited for what other nodes have stored.
    await store.cluster?.caughtUp();
    if (subscriptions.has(this.endpoint, componentId))
      await subscriptions.remove(this.endpoint, componentId);
    else (await this.#resources()).component(componentId);
  }

  /** Checks that a component can be subscribed to, and asks for its unit without waiting. */
  async observable(id: string): Promise<Component> {
    const resources = await this.#resources();
    const path = readable(resources, id);
    void learnUnit(this.#call(), resources, path);
    return { id, path };
  }

  /** Subscribes until the result is called, or the process ends. */
  watch(component: Component, watcher: Watcher): () => void {
    return this.#parts.subscriptions.watch(this.endpoint, component, watcher);
  }

  /** A server cannot dial, so this only tells whether the client is there. */
  connect(): void {
    registrationOf(this.#parts.fleet, this.endpoint);
  }

  /** Also AGILE's `Stop`. The registration stays. */
  disconnect(): Promise<void> {
    return this.#parts.subscriptions.removeAll(this.endpoint);
  }

  #call(): Call {
    return new Call(this.#parts.fleet, this.endpoint);
  }

  #resources(): Promise<Resources> {
    return Resources.of(this.#parts.fleet, this.endpoint);
  }
}

function readable(resources: Resources, componentId: string): ResourcePath {
  const path = resources.component(componentId);
  if (resources.definitionOf(path)?.operations !== 'W') return path;
  throw new InputError(`${formatPath(path)} is write-only`);
}

/** Brings the unit into the cache. It is optional, so a failure leaves it empty. */
async function learnUnit(call: Call, resources: Resources, path: ResourcePath): Promise<void> {
  const units = resources.missingUnitOf(path);
  if (units) await call.read(units).catch(() => {});
}
