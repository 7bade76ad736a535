import { setMaxListeners } from 'node:events';
import type { Store } from '../../db/store.js';
import type { AddressGuard } from '../../workers/outbound/address-guard.js';
import type { NodeLink } from '../../workers/node-link.js';
import type { JobQueue } from '../../workers/queue.js';
import type { Transport } from '../coap/transport.js';
import type { Gate } from '../lwm2m/gate.js';
import type { ObjectCatalog } from '../lwm2m/objects/catalog.js';
import { Lwm2mServer } from '../lwm2m/server.js';
import type { Clock } from '../support/clock.js';
import type { Logger } from '../support/logger.js';
import type { SecretBox } from '../support/secret-box.js';
import { Book, type OwnUris } from './bootstrap/book.js';
import { Bootstraps } from './bootstrap/bootstraps.js';
import { Clients } from './clients.js';
import { Destinations } from './destinations.js';
import { CommitWatch, type Tally } from './events/commit-watch.js';
import { FleetEvents } from './events/fleet-events.js';
import { Trends } from './events/trends.js';
import type { OwnAddress } from './firmware/downloads.js';
import { Firmware } from './firmware/firmware.js';
import { Followers } from './followers.js';
import { History } from './history/history.js';
import { Claims } from './nodes/claims.js';
import { FarDevices } from './nodes/far-devices.js';
import { Replica } from './nodes/replica.js';
import { ObjectModels } from './objects/object-models.js';
import { ObservationPlan, type PathPattern } from './observers/observation-plan.js';
import { ObserverTable } from './observers/observer-table.js';
import { Observers } from './observers/observers.js';
import { Recorder } from './recorder.js';
import { Requests } from './requests/requests.js';
import { Scheduler } from './scheduler.js';
import type { Credentials } from './security/credentials.js';
import { expelStrangers } from './security/expulsion.js';
import { restoreDevice, restoreReceipts } from './stored-registration.js';
import type { Tap } from './trace/tap.js';
import { Tracer } from './trace/tracer.js';

export interface FleetOptions {
  transport: Transport;
  /** It is on the transport already. */
  tap: Tap;
  store: Store;
  jobs: JobQueue;
  /** Absent where there can be no other node. */
  link: NodeLink | undefined;
  catalog: ObjectCatalog;
  secrets: SecretBox;
  guard: AddressGuard;
  clock: Clock;
  logger: Logger;
  /** What is observed on every client that has it. */
  autoObserve: readonly PathPattern[];
  awakeSeconds: number;
  /** The folder of object definitions. */
  objectsDir: string;
  ownUris: OwnUris;
  firmwareDir: string;
  ownAddress: OwnAddress;
  /** Restored already, since DTLS needs them first. */
  credentials: Credentials;
  gate: Gate;
}

/** The devices as users see them: clients, their values, requests, observers and history. */
export class Fleet {
  readonly clients: Clients;
  readonly requests: Requests;
  readonly observers: Observers;
  readonly history: History;
  readonly bootstraps: Bootstraps;
  readonly credentials: Credentials;
  readonly objects: ObjectModels;
  readonly firmware: Firmware;
  readonly destinations: Destinations;
  readonly followers: Followers;
  readonly catalog: Pick<ObjectCatalog, 'all' | 'modelFor'>;
  readonly events: FleetEvents;
  readonly trends: Trends;
  readonly tracer: Tracer;
  readonly tap: Tap;
  /** What has been stored since the start. */
  readonly totals: Readonly<Tally>;
  readonly clock: Clock;
  readonly #gate: Gate;
  readonly #store: Store;
  readonly #lwm2m: Lwm2mServer;
  readonly #table: ObserverTable;
  readonly #scheduler: Scheduler;
  readonly #stopping = new AbortController();

  constructor(given: FleetOptions) {
    const commits = new CommitWatch(given.store);
    const options = { ...given, store: commits.store };
    const { store, link, catalog, credentials, gate, clock } = options;
    const { cluster } = store;
    const stopping = this.#stopping.signal;
    setMaxListeners(0, stopping);
    const wake = (endpoint: string): void => this.#scheduler.wake(endpoint);
    const table = new ObserverTable(store, clock).on('removed', wake);
    const followers = new Followers(store, options.logger, wake);
    const sink = new Recorder({ store, observers: table, followers, catalog, clock });
    const book = new Book(options);
    const lwm2m: Lwm2mServer = new Lwm2mServer({
      ...options,
      witness: options.tap,
      sink,
      book,
      custody: cluster && new Claims(cluster, followers, clock, () => lwm2m.registry),
      download: (request, token, { identity }) =>
        this.firmware.download(request, token, identity !== undefined),
    });
    const { registry } = lwm2m;
    registry.on('reachable', ({ peer }) => credentials.confirm(peer.identity));
    const plan = new ObservationPlan(lwm2m, table, options.autoObserve, followers);
    const clients = new Clients({ registry, store, catalog, credentials });
    const requests = new Requests({
      ...options,
      lwm2m,
      observers: table,
      followers,
      clients,
      stopping,
      wake,
    });

    this.clients = clients;
    this.requests = requests;
    this.observers = new Observers({ table, plan, clients, lwm2m, catalog, store, wake });
    this.history = new History(store, (endpoint) => clients.isRegistered(endpoint));
    this.bootstraps = new Bootstraps({ book, lwm2m, gate, requests, store, clock, link });
    this.credentials = credentials;
    this.#gate = gate;
    const devices = cluster && link ? new FarDevices(lwm2m, cluster, link) : lwm2m;
    this.firmware = new Firmware({ ...options, lwm2m: devices, stopping });
    this.objects = new ObjectModels(options);
    this.destinations = new Destinations(options.secrets, options.guard);
    this.followers = followers;
    this.catalog = catalog;
    this.events = new FleetEvents(commits);
    this.tracer = new Tracer({ ...options, lwm2m });
    this.tap = options.tap;
    this.totals = commits.totals;
    this.trends = new Trends(clock, () => ({
      registered: registry.size,
      values: this.totals.values + commits.othersValues,
    }));
    this.clock = clock;
    this.#store = store;
    this.#lwm2m = lwm2m;
    this.#table = table;
    this.#scheduler = new Scheduler({ ...options, registry, requests, plan, stopping });
    if (cluster) new Replica({ cluster, lwm2m, requests, table, observers: this.observers, wake });
  }

  /** Takes up what is stored, but for the firmware, which is the leader's. */
  async restore(): Promise<void> {
    await this.objects.start(this.#stopping.signal);
    await this.bootstraps.book.restore();
    const nodeId = this.#store.cluster?.nodeId;
    for await (const chunk of this.#store.devices.registered()) {
      for (const device of chunk) restoreDevice(this.#lwm2m, device, nodeId);
    }
    await restoreReceipts(this.#lwm2m, this.#store, this.clock.now());
    await this.#table.restore();
    await this.followers.restore();
    await this.requests.restore();
  }

  /** Begins to answer devices. */
  start(): void {
    this.requests.start();
    expelStrangers(this.#lwm2m.registry, this.credentials, this.#gate);
    this.trends.start();
    this.#lwm2m.serve();
    void this.#scheduler.start();
  }

  /** Sends nothing new. Resolves when the exchanges under way have ended. */
  drain(): Promise<void> {
    this.firmware.campaigns.rollout.drain();
    return this.#scheduler.drain();
  }

  /** Gives up the exchanges under way. Their requests stay stored for the next start. */
  async stop(): Promise<void> {
    const drained = this.drain();
    this.#stopping.abort();
    this.trends.stop();
    await Promise.all([this.firmware.campaigns.rollout.stop(), this.#lwm2m.close(), drained]);
  }
}
