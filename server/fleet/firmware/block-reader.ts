import { open } from 'node:fs/promises';
import type { Image, Images } from './images.js';

/** A multiple of every block size, so that no block lies in two chunks. */
const CHUNK_BYTES = 16 * 1024;
const MAX_CHUNKS = 512;

/** Reads the blocks of images from disk. All transfers share a few megabytes of the latest chunks. */
export class BlockReader {
  readonly #images: Images;
  /** In the order of their last use. */
  readonly #chunks = new Map<string, Promise<Buffer>>();

  constructor(images: Images) {
    this.#images = images;
  }

  async read(image: Image, offset: number, size: number): Promise<Buffer> {
    const start = offset - (offset % CHUNK_BYTES);
    const key = `${image.id} ${start}`;
    const chunk = this.#chunks.get(key) ?? this.#load(image, start);
    this.#chunks.delete(key);
    this.#chunks.set(key, chunk);
    if (this.#chunks.size > MAX_CHUNKS) this.#chunks.delete(this.#chunks.keys().next().value!);
    try {
      return (await chunk).subarray(offset - start, offset - start + size);
    } catch (error) {
      this.#chunks.delete(key);
      throw error;
    }
  }

  async #load(image: Image, start: number): Promise<Buffer> {
    const chunk = Buffer.alloc(Math.min(CHUNK_BYTES, image.size - start));
    const handle = await open(this.#images.fileOf(image));
    try {
      const { bytesRead } = await handle.read(chunk, 0, chunk.length, start);
      if (bytesRead < chunk.length) throw new Error(`The file of image ${image.id} is cut short`);
      return chunk;
    } finally {
      await handle.close();
    }
  }
}
