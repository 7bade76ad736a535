import { ContentFormat } from '../lwm2m/codecs/codec.js';
import { comparePaths, formatPath, isWithin, type Path } from '../lwm2m/path.js';
import type { Reading } from '../lwm2m/reading.js';
import { execute, type Triggers } from './actions.js';
import { applyQuery, type AttributeTable } from './attributes.js';
import type { Firmware } from './firmware.js';
import { discover } from './links.js';
import { type Channel, Refusal, type Reply, type Request } from './messages.js';
import { type ObjectTree, SECURITY, SERVER } from './object-tree.js';
import type { Observations, Subject } from './observations.js';
import type { Version } from './options.js';
import { decodePaths, type Payloads } from './payloads.js';
import { atomically, clearForReplace, create, requireWritable, store } from './writes.js';

export interface ManagementParts {
  tree: ObjectTree;
  payloads: Payloads;
  attributes: AttributeTable;
  observations: Observations;
  triggers: Triggers;
  firmware: Firmware;
  version: Version;
}

const CHANGED: Reply = { code: '2.04' };

/** Answers the requests of the server that the device is registered with. Throws a `Refusal`. */
export class Management {
  readonly #parts: ManagementParts;

  constructor(parts: ManagementParts) {
    this.#parts = parts;
  }

  handle(path: Path, request: Request, channel?: Channel): Reply | undefined {
    const { tree, triggers, version } = this.#parts;
    const { method } = request;
    if (path.length === 0 && version !== '1.0') {
      if (method === 'FETCH')
        return this.#report(this.#compositeSubject(request), request, channel);
      if (method === 'iPATCH') return this.#write(path, request, false);
    }
    if (path.length === 0 || (path.length === 4 && version === '1.0'))
      throw notAllowed(path, request);
    refuseSecurity(path);
    // A Write may add a resource instance.
    tree.require(method === 'PUT' ? path.slice(0, 3) : path);

    if (method === 'GET' && request.accept === ContentFormat.link && !channel) {
      return this.#discover(path, request);
    }
    if (method === 'GET') return this.#report(this.#subject(path, request), request, channel);
    if (method === 'PUT' && request.query.length > 0) return this.#writeAttributes(path, request);
    if (method === 'PUT' && path.length > 1) return this.#write(path, request, true);
    if (method === 'POST' && path.length === 1) return this.#create(path, request);
    if (method === 'POST' && (path.length === 2 || typeof tree.get(path) === 'object')) {
      return this.#write(path, request, false);
    }
    if (method === 'POST') {
      execute(tree, triggers, path);
      return CHANGED;
    }
    if (method === 'DELETE' && path.length === 2) return this.#delete(path, request);
    throw notAllowed(path, request);
  }

  /** All that can be read at these paths, each value once. */
  readAll(paths: readonly Path[]): Reading[] {
    const readings = paths.flatMap((path) => this.#parts.tree.read(path));
    const unique = new Map(readings.map((reading) => [formatPath(reading.path), reading]));
    return [...unique.values()].sort((a, b) => comparePaths(a.path, b.path));
  }

  #subject(path: Path, request: Request): Subject {
    const { tree, payloads } = this.#parts;
    return {
      paths: [path],
      read: () => {
        tree.require(path);
        const readings = tree.read(path);
        if (path.length > 2 && readings.length === 0) throw notAllowed(path, request);
        return readings;
      },
      encode: (readings) => payloads.encode(path, readings, request.accept),
    };
  }

  #compositeSubject(request: Request): Subject {
    const paths = decodePaths(request);
    paths.forEach(refuseSecurity);
    return {
      paths,
      read: () => {
        const readings = this.readAll(paths);
        if (readings.length === 0) throw new Refusal('4.04', 'None of the paths can be read');
        return readings;
      },
      encode: (readings) =>
        this.#parts.payloads.encode([], readings, request.accept ?? request.format),
    };
  }

  #report(subject: Subject, request: Request, channel?: Channel): Reply | undefined {
    const { observations, version } = this.#parts;
    if (request.observe === 1) observations.cancel(request.token);
    if (!channel) return subject.encode(subject.read());
    if (request.query.length > 0 && version !== '1.2') {
      throw new Refusal('4.00', 'Attributes in an Observe need LwM2M 1.2');
    }
    observations.start(request.token, subject, channel, applyQuery({}, request.query));
    return undefined;
  }

  #discover(path: Path, { query }: Request): Reply {
    const { version } = this.#parts;
    const depth = version === '1.2' ? /^depth=([0-3])$/.exec(query.join('&'))?.[1] : undefined;
    if (query.length > 0 && !depth) {
      throw new Refusal('4.00', 'Discover takes only a depth from 0 to 3, and only in LwM2M 1.2');
    }
    const usualDepth = path.length === 3 && version !== '1.0' ? 1 : 3 - path.length;
    return discover(this.#parts, path, depth ? Number(depth) : usualDepth);
  }

  #writeAttributes(path: Path, request: Request): Reply {
    const { attributes } = this.#parts;
    const [first] = this.#subject(path, request).read();
    const hasLimit = request.query.some((item) => /^(gt|lt|st)=/.test(item));
    if (hasLimit && path.length > 2 && !/INTEGER|FLOAT/.test(first?.type ?? '')) {
      throw new Refusal('4.00', `${formatPath(path)} is not a number`);
    }
    attributes.write(path, request.query);
    return CHANGED;
  }

  #write(path: Path, request: Request, replaces: boolean): Reply {
    const { tree, payloads } = this.#parts;
    if (path.length > 2) requireWritable(tree, path);
    const readings = payloads.decode(path, request);
    if (path.length > 2 && readings.length === 0 && typeof tree.get(path) !== 'object') {
      throw new Refusal('4.00', 'The payload holds no value');
    }
    atomically(tree, () => {
      if (replaces) clearForReplace(tree, path, readings);
      for (const reading of readings) {
        refuseSecurity(reading.path);
        tree.require(reading.path.slice(0, 2));
        requireWritable(tree, reading.path);
        store(tree, reading);
      }
    });
    for (const reading of readings) this.#parts.firmware.follow(reading);
    return CHANGED;
  }

  #create(path: Path, request: Request): Reply {
    const { tree, payloads } = this.#parts;
    this.#requireChangeableObject(path, request);
    const instanceId = create(tree, payloads, path[0]!, request);
    return { code: '2.01', location: [...path, instanceId].map(String) };
  }

  #delete(path: Path, request: Request): Reply {
    this.#requireChangeableObject(path, request);
    this.#parts.tree.deleteInstance(path[0]!, path[1]!);
    this.#parts.attributes.clear(path);
    return { code: '2.02' };
  }

  #requireChangeableObject(path: Path, request: Request): void {
    const isFixed = path[0] === SERVER || !this.#parts.tree.object(path[0]!)?.multiple;
    if (isFixed) throw notAllowed(path, request);
  }
}

function refuseSecurity(path: Path): void {
  if (isWithin(path, [SECURITY])) throw new Refusal('4.01', 'Only a bootstrap server reaches /0');
}

function notAllowed(path: Path, { method }: Request): Refusal {
  return new Refusal('4.05', `${formatPath(path)} does not take this ${method}`);
}
