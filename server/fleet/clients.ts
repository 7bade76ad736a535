import type { ValueRecord } from '../../db/records.js';
import type { Store } from '../../db/store.js';
import type { ObjectCatalog } from '../lwm2m/objects/catalog.js';
import type { ClientModel } from '../lwm2m/objects/definition.js';
import { formatPath, type Path } from '../lwm2m/path.js';
import type { Registration } from '../lwm2m/registration.js';
import type { Registry } from '../lwm2m/registry.js';
import { NotFoundError } from '../support/errors.js';
import { type ResultMessage, resultMessage } from './messages.js';
import { NameOrder } from './name-order.js';
import type { Credential } from './security/credential.js';
import type { Credentials } from './security/credentials.js';

export interface ClientsParts {
  registry: Registry;
  store: Store;
  catalog: ObjectCatalog;
  credentials: Credentials;
}

export type SecurityMode = Credential['mode'] | 'nosec';

export interface Census {
  registered: number;
  queueMode: number;
  asleep: number;
  securityModes: Record<SecurityMode, number>;
}

export type CachedResult = ResultMessage & { date: string };

/** The clients, and the last values seen of them. Throws a `NotFoundError` for an unknown one. */
export class Clients {
  readonly #registry: Registry;
  readonly #store: Store;
  readonly #credentials: Credentials;
  readonly #catalog: ObjectCatalog;
  readonly #order: NameOrder;

  constructor({ registry, store, catalog, credentials }: ClientsParts) {
    this.#credentials = credentials;
    this.#registry = registry;
    this.#store = store;
    this.#catalog = catalog;
    this.#order = new NameOrder(registry);
  }

  /** The registered ones by name; with `part`, those whose name holds it in any letter case. */
  list(part = ''): readonly Registration[] {
    const lowerPart = part.toLowerCase();
    const all = this.#order.all();
    return part ? all.filter(({ endpoint }) => endpoint.toLowerCase().includes(lowerPart)) : all;
  }

  /** The registered ones, with no time spent on their order. */
  unordered(): readonly Registration[] {
    return this.#registry.all();
  }

  census(now: number, among: readonly Registration[] = this.#registry.all()): Census {
    const securityModes = { nosec: 0, psk: 0, rpk: 0, x509: 0 };
    const census = { registered: among.length, queueMode: 0, asleep: 0, securityModes };
    for (const registration of among) {
      if (registration.queueMode) census.queueMode++;
      if (registration.isAsleep(now)) census.asleep++;
      securityModes[this.securityModeOf(registration)]++;
    }
    return census;
  }

  isRegistered(endpoint: string): boolean {
    return this.#registry.named(endpoint) !== undefined;
  }

  find(endpoint: string): Registration | undefined {
    return this.#registry.named(endpoint);
  }

  registered(endpoint: string): Registration {
    const registration = this.#registry.named(endpoint);
    if (!registration) throw new NotFoundError(`No client "${endpoint}" is registered`);
    return registration;
  }

  /** Passes a client that is registered, or once was. */
  async requireKnown(endpoint: string): Promise<void> {
    if (this.#registry.named(endpoint) || (await this.#store.devices.find(endpoint))) return;
    throw new NotFoundError(`No client "${endpoint}" has ever registered`);
  }

  securityModeOf({ peer: { identity } }: Registration): SecurityMode {
    return (
      (identity === undefined ? undefined : this.#credentials.withId(identity)?.mode) ?? 'nosec'
    );
  }

  modelOf(endpoint: string): ClientModel {
    return this.#catalog.modelFor(this.#registry.named(endpoint)?.links);
  }

  /** The cached values of the resources that a path covers. */
  latest(endpoint: string, path: Path): Promise<ValueRecord[]> {
    return this.#store.devices.latest(endpoint, path.slice(0, 3));
  }

  /** One result for a resource, and an array for an object or an instance. */
  async cached(
    endpoint: string,
    path: Path,
    withNames: boolean,
  ): Promise<CachedResult | CachedResult[]> {
    const names = withNames ? this.modelOf(endpoint) : undefined;
    const values = await this.latest(endpoint, path);
    const results = values.flatMap((value) => {
      const result = resultMessage(endpoint, value, path, names);
      return result ? [{ ...result, date: new Date(value.time).toISOString() }] : [];
    });
    if (results[0]) return path.length < 3 ? results : results[0];
    await this.requireKnown(endpoint);
    throw new NotFoundError(`Nothing has been seen yet at ${formatPath(path)} of "${endpoint}"`);
  }
}
