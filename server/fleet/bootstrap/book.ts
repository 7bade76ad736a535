import type { Change } from '../../../db/changes.js';
import type { Store } from '../../../db/store.js';
import { type Peer, peerAt } from '../../coap/transport.js';
import type { BootstrapPlan, ServerAccount } from '../../lwm2m/bootstrap/plan.js';
import type { SequenceResult } from '../../lwm2m/bootstrap/sequence.js';
import {
  type BootstrapBook,
  type BootstrapRun,
  NO_CONFIGURATION,
} from '../../lwm2m/bootstrap/server.js';
import type { ObjectCatalog } from '../../lwm2m/objects/catalog.js';
import type { Clock } from '../../support/clock.js';
import { LimitError, StartupError } from '../../support/errors.js';
import { isGlob, matchesGlob } from '../../support/glob.js';
import type { SecretBox } from '../../support/secret-box.js';
import { type ResultMessage, resultMessage } from '../messages.js';
import { newestOfEach, resourceValues } from '../resource-values.js';
import { type KeyChoice, keyFor, type KeyParts } from './keys.js';

const CONFIGURATIONS = 'bootstrap';
const RUNS = 'bootstrap-runs';
export const MAX_PATTERNS = 1000;

export interface ConfiguredAccount extends Omit<ServerAccount, 'uri' | 'psk'> {
  /** Absent for this server, wherever it listens at the time. */
  uri?: string;
  /** The account is one with DTLS. At most one is. */
  key?: KeyChoice;
}

export interface Configuration extends Omit<BootstrapPlan, 'accounts' | 'beforeFinish'> {
  accounts: ConfiguredAccount[];
  /** A device that asks without DTLS may be given a key. */
  keyInClear?: boolean;
}

/** The URLs of this server. Both are absent where it listens on all addresses. */
export interface OwnUris {
  clear?: string;
  /** Absent too while DTLS is off. */
  secure?: string;
}

/** Stored in this shape, so only add optional keys. */
export interface RunRecord extends Pick<BootstrapRun, 'origin' | 'startedAt'> {
  address: string;
  port: number;
  /** Absent while it runs. */
  finishedAt?: number;
  reason?: string;
  code?: string;
  read?: ResultMessage[];
}

export interface BookParts extends KeyParts {
  store: Store;
  secrets: SecretBox;
  catalog: ObjectCatalog;
  clock: Clock;
  ownUris: OwnUris;
}

/** The bootstrap configurations by name or pattern, and each device's last bootstrap. */
export class Book implements BootstrapBook {
  readonly #parts: BookParts;
  /** Sealed, as they are stored: they can hold keys, and a string is the smallest form. */
  readonly #sealed = new Map<string, string>();
  /** The most specific first. */
  #patterns: string[] = [];

  constructor(parts: BookParts) {
    this.#parts = parts;
    parts.store.documents.follow<string>(CONFIGURATIONS, (name, record) =>
      this.#hold(name, record),
    );
  }

  get ownUris(): OwnUris {
    return this.#parts.ownUris;
  }

  async restore(): Promise<void> {
    for await (const chunk of this.#parts.store.documents.all<string>(CONFIGURATIONS)) {
      for (const { key, record } of chunk) this.#sealed.set(key, record);
    }
    this.#patterns = this.names().filter(isGlob).sort(bySpecificity);
    const [first] = this.#sealed.keys();
    try {
      if (first !== undefined) this.get(first);
    } catch {
      throw new StartupError(
        'The stored bootstrap configurations need another secret key: put back secret.key or SCAMPI_SECRET_KEY',
      );
    }
  }

  names(): string[] {
    return [...this.#sealed.keys()].sort();
  }

  get(name: string): Configuration | undefined {
    const sealed = this.#sealed.get(name);
    return sealed === undefined
      ? undefined
      : (JSON.parse(this.#parts.secrets.open(sealed)) as Configuration);
  }

  /** The name or the pattern whose configuration an endpoint gets. */
  nameFor(endpoint: string): string | undefined {
    if (this.#sealed.has(endpoint)) return endpoint;
    return this.#patterns.find((pattern) => matchesGlob(pattern, endpoint));
  }

  async save(name: string, configuration: Configuration): Promise<void> {
    if (isGlob(name) && !this.#sealed.has(name) && this.#patterns.length >= MAX_PATTERNS) {
      throw new LimitError(`There may be ${MAX_PATTERNS} patterns; remove some`);
    }
    const record = this.#parts.secrets.seal(JSON.stringify(configuration));
    await this.#parts.store.commit([
      { kind: 'document-saved', collection: CONFIGURATIONS, key: name, record },
    ]);
    this.#hold(name, record);
  }

  async remove(name: string): Promise<void> {
    await this.#parts.store.commit([
      { kind: 'document-removed', collection: CONFIGURATIONS, key: name },
    ]);
    this.#hold(name, undefined);
  }

  #hold(name: string, sealed: string | undefined): void {
    if (sealed === undefined) this.#sealed.delete(name);
    else this.#sealed.set(name, sealed);
    if (!isGlob(name)) return;
    const others = this.#patterns.filter((pattern) => pattern !== name);
    this.#patterns = sealed === undefined ? others : [...others, name].sort(bySpecificity);
  }

  planFor(endpoint: string, peer: Peer): BootstrapPlan | string {
    const name = this.nameFor(endpoint);
    const configuration = name === undefined ? undefined : this.get(name);
    if (!configuration) return NO_CONFIGURATION;
    const { gate, ownUris } = this.#parts;
    const isInClear = peer.identity === undefined;
    const needsDtls = gate.objection(endpoint, peerAt(peer.address, peer.port), 'registration');
    const plan: BootstrapPlan = { ...configuration, accounts: [] };
    for (const { uri: given, key: chosen, ...account } of configuration.accounts) {
      // "This server" has to be one that lets the device in.
      const key = chosen ?? (given === undefined && needsDtls ? 'stored' : undefined);
      const uri = given ?? (key ? ownUris.secure : ownUris.clear);
      if (!uri) return 'The bootstrap configuration of this endpoint names no server';
      if (key && isInClear && !configuration.keyInClear) return 'A key is given only over DTLS';
      const { psk, beforeFinish } = key ? keyFor(this.#parts, endpoint, peer, key) : {};
      plan.accounts = [...plan.accounts, { ...account, uri, psk }];
      plan.beforeFinish ??= beforeFinish;
    }
    return plan;
  }

  lastRun(endpoint: string): Promise<RunRecord | undefined> {
    return this.#parts.store.documents.find(RUNS, endpoint);
  }

  record(run: BootstrapRun, { failure, readings }: SequenceResult): Promise<void> {
    const { store, catalog, clock } = this.#parts;
    const { endpoint } = run;
    const time = clock.now();
    const values = resourceValues(readings, {
      model: catalog.modelFor(undefined),
      time,
      wholes: [],
    });
    const read = newestOfEach(values).flatMap((value) => resultMessage(endpoint, value, []) ?? []);
    const { reason, code } = failure ?? {};
    const record: RunRecord = {
      ...runRecord(run),
      finishedAt: time,
      reason,
      code,
      read: read[0] && read,
    };
    const changes: Change[] = [{ kind: 'document-saved', collection: RUNS, key: endpoint, record }];
    if (failure) changes.push({ kind: 'event', endpoint, event: 'BOOTSTRAP_FAILED', time, reason });
    return store.commit(changes);
  }
}

export function runRecord({ origin, startedAt, peer: { address, port } }: BootstrapRun): RunRecord {
  return { origin, startedAt, address, port };
}

/** More fixed characters first, then fewer stars. */
function bySpecificity(a: string, b: string): number {
  const without = (pattern: string, signs: RegExp): number => pattern.replace(signs, '').length;
  return (
    without(b, /[*?]/g) - without(a, /[*?]/g) ||
    without(b, /\*/g) - without(a, /\*/g) ||
    (a < b ? -1 : 1)
  );
}
