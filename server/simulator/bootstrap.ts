import { ContentFormat } from '../lwm2m/codecs/codec.js';
import { formatPath, isWithin, parsePath, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import type { Clock, Timer } from '../support/clock.js';
import { isBootstrapAccount, serverAccount } from './accounts.js';
import { bootstrapDiscover } from './links.js';
import { Refusal, type Reply, type Request } from './messages.js';
import { type ObjectTree, SECURITY, SERVER } from './object-tree.js';
import type { Version } from './options.js';
import type { Body, Payloads } from './payloads.js';
import { serverBasics } from './smart-spot.js';
import { atomically, store } from './writes.js';

const MAX_SILENCE_MS = 60_000;
const WLAN = 12;

export interface BootstrapParts {
  tree: ObjectTree;
  payloads: Payloads;
  version: Version;
  queueMode: boolean;
  clock: Clock;
  /** Without a fault, the device has its new accounts; with one, it has its old ones again. */
  onEnd: (fault?: string) => void;
}

/** Both servers may share an address, so an unasked bootstrap is known by what only it would send. */
export function opensBootstrap({ method, pathname, accept }: Request): boolean {
  const path = parsePath(pathname);
  if (!path) return false;
  if (method === 'GET') return path.length === 0 && accept === ContentFormat.link;
  const isAccount = path[0] === SECURITY && path.length <= 2;
  if (method === 'PUT') return isAccount;
  return method === 'DELETE' && (isAccount || path.length === 0 || formatPath(path) === '/1');
}

/** Answers the requests of a bootstrap server. */
export class Bootstrap {
  readonly #parts: BootstrapParts;
  #undo?: () => void;
  #timer?: Timer;

  constructor(parts: BootstrapParts) {
    this.#parts = parts;
  }

  get isUnderWay(): boolean {
    return this.#undo !== undefined;
  }

  /** Starts a bootstrap, or gives the one that is under way more time. */
  begin(): void {
    this.#undo ??= this.#parts.tree.checkpoint();
    this.#timer?.cancel();
    this.#timer = this.#parts.clock.setTimer(MAX_SILENCE_MS, () =>
      this.#end('The bootstrap server fell silent'),
    );
  }

  /** Undoes what a bootstrap that is under way has changed. */
  abandon(): void {
    this.#timer?.cancel();
    this.#undo?.();
    this.#undo = undefined;
  }

  /** Throws a `Refusal`. */
  handle(request: Request): Reply {
    const { tree, payloads, version } = this.#parts;
    const { method, pathname, accept } = request;
    this.begin();
    if (method === 'POST' && pathname === '/bs') return this.#finish();
    const path = parsePath(pathname);
    if (!path || !tree.has(path.slice(0, 1))) throw new Refusal('4.04', 'There is no such object');

    if (method === 'GET' && accept === ContentFormat.link && path.length <= 1) {
      return bootstrapDiscover(tree, version, path);
    }
    if (method === 'GET' && version !== '1.0' && path[0] === SERVER && path.length <= 2) {
      tree.require(path);
      return payloads.encode(path, tree.read(path), accept);
    }
    if (method === 'PUT' && path.length > 0) {
      this.#write(payloads.decode(path, request));
      return { code: '2.04' };
    }
    if (method === 'DELETE' && path.length <= 2) {
      if (path.length === 2 && tree.has(path) && !this.#isDeletable(path)) {
        throw new Refusal('4.00', `${formatPath(path)} cannot be deleted`);
      }
      this.#delete(path);
      return { code: '2.02' };
    }
    throw new Refusal('4.00', 'This is no request of a bootstrap');
  }

  /** The instances of a Bootstrap-Pack replace those of their objects. Throws a `Refusal`. */
  applyPack(pack: Body): void {
    const readings = this.#parts.payloads.decode([], pack);
    atomically(this.#parts.tree, () => {
      for (const objectId of new Set(readings.map(({ path }) => path[0]!)))
        this.#delete([objectId]);
      this.#write(readings);
      const account = serverAccount(this.#parts.tree);
      if (typeof account === 'string') throw new Refusal('4.06', account);
    });
  }

  #write(readings: readonly Reading[]): void {
    const { tree, version, queueMode } = this.#parts;
    atomically(tree, () => {
      for (const reading of readings) {
        const [objectId, instanceId, resourceId] = reading.path as [number, number, number];
        // LwM2M Core, Bootstrap-Write: optional resources that a client lacks are ignored.
        if (!tree.resource(objectId, resourceId)) continue;
        if (!tree.has([objectId, instanceId])) {
          tree.putInstance(objectId, instanceId, objectId === SERVER ? serverBasics(version) : {});
        }
        store(tree, reading);
        // A device that must sleep says so, whatever binding it is given.
        if (objectId === SERVER && queueMode && version === '1.0') {
          tree.set([SERVER, instanceId, 7], 'UQ');
        }
      }
    });
  }

  #delete(ancestor: Path): void {
    const { tree } = this.#parts;
    for (const objectId of tree.children([])) {
      for (const instanceId of tree.instances(objectId)) {
        const path = [objectId, instanceId];
        if (isWithin(path, ancestor) && this.#isDeletable(path))
          tree.deleteInstance(objectId, instanceId);
      }
    }
  }

  /** The hardware's instances stay, and so does the bootstrap account. */
  #isDeletable([objectId, instanceId]: Path): boolean {
    if (objectId !== SECURITY) return objectId === SERVER || objectId === WLAN;
    return !isBootstrapAccount(this.#parts.tree.instance(objectId, instanceId!));
  }

  #finish(): Reply {
    const account = serverAccount(this.#parts.tree);
    const fault = typeof account === 'string' ? account : undefined;
    this.#end(fault);
    if (fault) throw new Refusal('4.06', fault);
    return { code: '2.04' };
  }

  #end(fault?: string): void {
    if (!fault) this.#undo = undefined;
    this.abandon();
    this.#parts.onEnd(fault);
  }
}
