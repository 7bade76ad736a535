import { createHash } from 'node:crypto';
import { createReadStream, existsSync } from 'node:fs';
import { mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Store } from '../../../db/store.js';
import type { Clock } from '../../support/clock.js';
import {
  ConflictError,
  InputError,
  NotFoundError,
  UnavailableError,
} from '../../support/errors.js';
import { flushFolder } from '../../support/flush.js';
import { randomName } from '../../support/random.js';

const COLLECTION = 'firmware-images';
const UNFINISHED = '.part';
const PIECE_BYTES = 1024 * 1024;
export const ID_LENGTH = 12;

/** In a cluster the store has each image, and the file is the leader's copy. */
export const sharedName = (imageId: string): string => `firmware ${imageId}`;

/** Stored in this shape, so only add optional keys. */
export interface Image {
  id: string;
  name: string;
  version?: string;
  size: number;
  sha256: string;
  createdAt: number;
}

export type NewImage = Pick<Image, 'name' | 'version'> & { sha256?: string };

export interface ImagesParts {
  store: Store;
  clock: Clock;
  firmwareDir: string;
}

export const newestFirst = (a: { createdAt: number }, b: { createdAt: number }): number =>
  b.createdAt - a.createdAt;

/** The firmware images: a file each, which is written once, and a record that makes it count. */
export class Images {
  readonly #parts: ImagesParts;
  readonly #byId = new Map<string, Image>();
  #lastFetch = Promise.resolve();

  constructor(parts: ImagesParts) {
    this.#parts = parts;
  }

  async restore(): Promise<void> {
    const { store, firmwareDir } = this.#parts;
    for await (const chunk of store.documents.all<Image>(COLLECTION)) {
      for (const { record } of chunk) this.#byId.set(record.id, record);
    }
    for (const name of await readdir(firmwareDir).catch(() => [])) {
      if (name.endsWith(UNFINISHED)) await rm(join(firmwareDir, name), { force: true });
    }
  }

  list(): Image[] {
    return [...this.#byId.values()].reverse().sort(newestFirst);
  }

  get(id: string): Image {
    const image = this.#byId.get(id);
    if (!image) throw new NotFoundError(`There is no image ${id}`);
    return image;
  }

  fileOf({ id }: Pick<Image, 'id'>): string {
    return join(this.#parts.firmwareDir, `${id}.bin`);
  }

  async add(given: NewImage, body: AsyncIterable<Buffer>): Promise<Image> {
    const { store, clock, firmwareDir } = this.#parts;
    const id = randomName(ID_LENGTH);
    const file = this.fileOf({ id });
    try {
      if (await mkdir(firmwareDir, { recursive: true, mode: 0o700 }))
        flushFolder(dirname(firmwareDir));
      const { size, sha256 } = await writeSynced(file + UNFINISHED, body);
      if (size === 0) throw new InputError('The body must be the image, and is empty');
      if (given.sha256 !== undefined && given.sha256 !== sha256) {
        throw new InputError(`"sha256" differs from that of the body, which is ${sha256}`);
      }
      await rename(file + UNFINISHED, file);
      flushFolder(firmwareDir);
      await store.cluster?.files.save(
        sharedName(id),
        createReadStream(file, { highWaterMark: PIECE_BYTES }),
      );
      const record = { ...given, id, size, sha256, createdAt: clock.now() };
      await store.commit([{ kind: 'document-saved', collection: COLLECTION, key: id, record }]);
      this.#byId.set(id, record);
      return record;
    } catch (error) {
      await Promise.allSettled([rm(file), rm(file + UNFINISHED)]);
      const { syscall, code } = error as NodeJS.ErrnoException;
      throw syscall ? new UnavailableError(`The image cannot be stored (${code})`) : error;
    }
  }

  /** It is gone from the list at once, so that no campaign takes it up meanwhile. */
  async remove(image: Image): Promise<void> {
    const { id } = image;
    this.#byId.delete(id);
    try {
      await this.#parts.store.commit([
        { kind: 'document-removed', collection: COLLECTION, key: id },
      ]);
    } catch (error) {
      this.#byId.set(id, image);
      throw error;
    }
    await rm(this.fileOf(image), { force: true });
    await this.#parts.store.cluster?.files.remove(sharedName(id));
  }

  /** Makes the file of an image that was uploaded while another node led. */
  fetch(image: Image): Promise<void> {
    const { store, firmwareDir } = this.#parts;
    const file = this.fileOf(image);
    async function fetch(): Promise<void> {
      if (!store.cluster || existsSync(file)) return;
      await mkdir(firmwareDir, { recursive: true, mode: 0o700 });
      await rm(file + UNFINISHED, { force: true });
      await writeSynced(file + UNFINISHED, store.cluster.files.read(sharedName(image.id)));
      await rename(file + UNFINISHED, file);
    }
    return (this.#lastFetch = this.#lastFetch.then(fetch, fetch));
  }

  /** Throws a `ConflictError` unless the file is still what was uploaded. */
  async verify(image: Image): Promise<void> {
    await this.fetch(image);
    const hash = createHash('sha256');
    try {
      for await (const chunk of createReadStream(this.fileOf(image))) hash.update(chunk as Buffer);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
    if (hash.digest('hex') === image.sha256) return;
    throw new ConflictError(`The file of image ${image.id} is missing or changed: upload it again`);
  }
}

async function writeSynced(
  file: string,
  body: AsyncIterable<Buffer>,
): Promise<Pick<Image, 'size' | 'sha256'>> {
  const hash = createHash('sha256');
  let size = 0;
  const handle = await open(file, 'wx', 0o600);
  try {
    for await (const chunk of body) {
      hash.update(chunk);
      size += chunk.length;
      await handle.appendFile(chunk);
    }
    await handle.sync();
  } finally {
    await handle.close();
  }
  return { size, sha256: hash.digest('hex') };
}
