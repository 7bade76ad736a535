import type { Store } from '../../../db/store.js';
import type { CallKind, NodeLink } from '../../../workers/node-link.js';
import { type Peer, peerAt } from '../../coap/transport.js';
import { SERVER_OBJECT } from '../../lwm2m/bootstrap/plan.js';
import { MAX_BOOTSTRAPS } from '../../lwm2m/bootstrap/server.js';
import type { Gate } from '../../lwm2m/gate.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import type { Clock } from '../../support/clock.js';
import { DAY_MS } from '../../support/dates.js';
import { ConflictError, LimitError, NotFoundError } from '../../support/errors.js';
import type { Requests } from '../requests/requests.js';
import { type Book, type RunRecord, runRecord } from './book.js';

/** Bootstrap-Request Trigger, from LwM2M 1.1 on. */
const TRIGGER_RESOURCE = 9;

const RUNNING: CallKind<string, RunRecord | undefined> = { name: 'running bootstrap' };

export const START_METHODS = ['trigger', 'direct'] as const;
export type StartMethod = (typeof START_METHODS)[number];

export interface BootstrapsParts {
  book: Book;
  lwm2m: Lwm2mServer;
  gate: Gate;
  requests: Requests;
  store: Store;
  clock: Clock;
  /** Absent where there can be no other node. */
  link: NodeLink | undefined;
}

/** What users do with bootstrap: keep configurations, see how it went, and start one. */
export class Bootstraps {
  readonly book: Book;
  readonly #parts: BootstrapsParts;

  constructor(parts: BootstrapsParts) {
    this.book = parts.book;
    this.#parts = parts;
    parts.link?.answer(RUNNING, (endpoint) => Promise.resolve(this.#runningHere(endpoint)));
  }

  /** The bootstrap that is under way, or else the last one. */
  async latest(endpoint: string): Promise<RunRecord | undefined> {
    const running = this.#runningHere(endpoint) ?? (await this.#runningElsewhere(endpoint));
    return running ?? this.book.lastRun(endpoint);
  }

  /**
   * `trigger` has a registered client ask for a bootstrap, and gives the id of that request.
   * `direct` begins the sequence unasked. The default is `trigger` for a client of 1.1 or later.
   */
  async start(
    endpoint: string,
    method?: StartMethod,
  ): Promise<{ method: StartMethod; requestId?: string }> {
    const { lwm2m, requests, gate, clock } = this.#parts;
    if (this.book.nameFor(endpoint) === undefined) {
      throw new NotFoundError(`"${endpoint}" has no bootstrap configuration`);
    }
    const registration = lwm2m.registry.named(endpoint);
    method ??= registration && registration.version !== '1.0' ? 'trigger' : 'direct';

    if (method === 'trigger') {
      const [instanceId = 0] = registration?.links.instances(SERVER_OBJECT) ?? [];
      const task = {
        kind: 'execute',
        path: [SERVER_OBJECT, instanceId, TRIGGER_RESOURCE],
      } as const;
      const { record } = await requests.submit(endpoint, task, { timeoutSeconds: DAY_MS / 1000 });
      return { method, requestId: record.id };
    }
    if (registration?.isAsleep(clock.now())) {
      throw new ConflictError(`"${endpoint}" is asleep; start its bootstrap when it has woken`);
    }
    const peer = registration?.peer ?? (await this.#lastPeer(endpoint));
    const other = lwm2m.registry.at(peer);
    if (!registration && other) {
      throw new ConflictError(`The last address of "${endpoint}" now belongs to another client`);
    }
    if (gate.objection(endpoint, peer, 'bootstrap')) {
      throw new ConflictError(
        `"${endpoint}" has no session under its bootstrap credentials; use the method "trigger"`,
      );
    }
    const plan = this.book.planFor(endpoint, peer);
    if (typeof plan === 'string') throw new ConflictError(plan);
    const isInClear = registration && peer.identity === undefined;
    const otherPeer = isInClear ? await this.#bootstrapPeer(endpoint) : undefined;
    if (lwm2m.bootstrap.count >= MAX_BOOTSTRAPS)
      throw new LimitError('Too many bootstraps are under way');
    lwm2m.bootstrap.start({ endpoint, peer, origin: 'server' }, plan, { otherPeer });
    return { method };
  }

  #runningHere(endpoint: string): RunRecord | undefined {
    const run = this.#parts.lwm2m.bootstrap.running(endpoint);
    return run && runRecord(run);
  }

  /** A run is stored only at its end. A node that is out of reach counts as running none. */
  async #runningElsewhere(endpoint: string): Promise<RunRecord | undefined> {
    const { link, store } = this.#parts;
    const { cluster } = store;
    if (!link || !cluster) return undefined;
    const runs = cluster.members
      .filter(({ id }) => id !== cluster.nodeId)
      .map(({ id }) => link.call(id, RUNNING, endpoint).catch(() => undefined));
    return (await Promise.all(runs)).find(Boolean);
  }

  /** Some clients, Anjay among them, take a bootstrap only on the socket that they keep for it. */
  async #bootstrapPeer(endpoint: string): Promise<Peer | undefined> {
    const run = await this.latest(endpoint);
    const peer = run && peerAt(run.address, run.port);
    return peer && !this.#parts.lwm2m.registry.at(peer) ? peer : undefined;
  }

  /** Of its last bootstrap or its last registration, whichever came later. */
  async #lastPeer(endpoint: string): Promise<Peer> {
    const [run, left] = await Promise.all([
      this.latest(endpoint),
      this.#parts.store.devices.lastAddress(endpoint),
    ]);
    const place = run && run.startedAt > (left?.time ?? -Infinity) ? run : left;
    if (!place)
      throw new ConflictError(`"${endpoint}" has never been heard from, so has no address`);
    return peerAt(place.address, place.port);
  }
}
