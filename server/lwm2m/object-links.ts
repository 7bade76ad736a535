import { type Link, parseLinks } from './link-format.js';
import { parsePath, type Path } from './path.js';
import { withoutRoot } from './codecs/names.js';

export { TooManyLinksError } from './link-format.js';

export const MAX_LINKS = 4096;

/** Bounds the texts that are kept for sharing; parsed, a text takes some 30 times its length. */
const MAX_INTERNED_CHARACTERS = 256 * 1024;
const MIN_CHARGED_CHARACTERS = 64;

const NO_INSTANCES: readonly number[] = [];

/** What a client says about its objects in Register or Update. Shared, so never changed. */
export class ObjectLinks {
  readonly links: readonly Link[];
  /** `/`, or the alternate path under which the objects live, such as `/lw`. */
  readonly rootPath: string;
  /** The `ct` of the root link. */
  readonly contentFormats: readonly number[];
  /** The announced objects and instances, without the root path. */
  readonly paths: readonly Path[];
  readonly #instances = new Map<number, number[]>();
  readonly #versions = new Map<number, string>();

  constructor(readonly text: string) {
    this.links = parseLinks(text, MAX_LINKS);
    const root = this.links.find(isAlternateRoot);
    this.rootPath = root ? `/${root.url.split('/').filter(Boolean).join('/')}` : '/';
    const formats = this.links
      .filter((link) => link === root || link.url === '/')
      .flatMap((link) => link.attributes.ct?.match(/\d+/g) ?? []);
    this.contentFormats = [...new Set(formats.map(Number))];

    const paths = new Map<string, Path>();
    for (const link of this.links) {
      const path = this.pathOf(link);
      if (!path) continue;
      // Mbed clients list their resources, and not always the instances that hold them.
      const announced = path.slice(0, 2);
      paths.set(announced.join(), announced);
      const version = link.attributes.ver;
      if (version && path.length <= 2) this.#versions.set(path[0]!, version);
    }
    this.paths = [...paths.values()];
    for (const [objectId, instanceId] of this.paths) {
      const instances = this.#instances.get(objectId!) ?? [];
      if (instanceId !== undefined) instances.push(instanceId);
      this.#instances.set(objectId!, instances);
    }
    for (const instances of this.#instances.values()) instances.sort((a, b) => a - b);
  }

  /** `undefined` for the root link, and for a link to anything but an LwM2M path. */
  pathOf(link: Link): Path | undefined {
    const path = parsePath(withoutRoot(link.url, this.rootPath));
    return path?.length ? path : undefined;
  }

  /** Whether the object of `path` is announced, by itself or through an instance. */
  has([objectId]: Path): boolean {
    return objectId === undefined || this.#instances.has(objectId);
  }

  /** In ascending order. */
  instances(objectId: number): readonly number[] {
    return this.#instances.get(objectId) ?? NO_INSTANCES;
  }

  version(objectId: number): string | undefined {
    return this.#versions.get(objectId);
  }
}

function isAlternateRoot({ url, attributes }: Link): boolean {
  return parsePath(url) === undefined && (attributes.rt?.split(' ').includes('oma.lwm2m') ?? false);
}

const interned = new Map<string, ObjectLinks>();
let internedCharacters = 0;
let lastUsed: ObjectLinks | undefined;

const chargeOf = (text: string): number => Math.max(text.length, MIN_CHARGED_CHARACTERS);

/** Devices of one model send the same text, and so share one object. Throws a `CodecError`. */
export function objectLinksOf(text: string): ObjectLinks {
  if (text === lastUsed?.text) return lastUsed;
  const known = interned.get(text);
  const links = known ?? new ObjectLinks(text);
  // The map's order is that of last use.
  if (known) interned.delete(text);
  else internedCharacters += chargeOf(text);
  interned.set(links.text, links);
  while (internedCharacters > MAX_INTERNED_CHARACTERS) {
    const oldest = interned.keys().next().value!;
    interned.delete(oldest);
    internedCharacters -= chargeOf(oldest);
  }
  return (lastUsed = links);
}
