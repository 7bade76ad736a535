import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { ObjectDefinition } from '../../lwm2m/objects/definition.js';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import { readObjectXml } from './xml.js';

export interface ObjectFile {
  /** Relative to the folder. */
  name: string;
  /** From the last time that it could be read: a file that is half saved takes nothing away. */
  definitions: ObjectDefinition[];
  fault?: string;
  /** Differs once the file has changed. */
  stamp: string;
}

// Editors, macOS and Kubernetes leave hidden copies beside the real files.
const isObjectFile = (name: string): boolean => /\.xml$/i.test(name) && !/(^|[/\\])\./.test(name);

/** The XML files in and below a folder, which need not exist. */
export class ObjectFolder {
  readonly #path: string;
  readonly #logger: Logger;
  #files = new Map<string, ObjectFile>();
  #fault: string | undefined;

  constructor(path: string, logger: Logger) {
    this.#path = path;
    this.#logger = logger;
  }

  /** By name. */
  get files(): ObjectFile[] {
    return [...this.#files.values()];
  }

  /** Reads what is new. Resolves to whether anything was. */
  async refresh(): Promise<boolean> {
    const names = await this.#names();
    if (!names) return false;
    const before = this.#files;
    const after = new Map<string, ObjectFile>();
    for (const name of names) after.set(name, await this.#read(name, before.get(name)));
    this.#files = after;
    return after.size !== before.size || names.some((name) => after.get(name) !== before.get(name));
  }

  async #names(): Promise<string[] | undefined> {
    try {
      const names = await readdir(this.#path, { recursive: true });
      this.#fault = undefined;
      return names.filter(isObjectFile).sort();
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
      const fault = messageOf(error);
      if (fault !== this.#fault)
        this.#logger.warn({ fault }, 'The folder of objects cannot be read');
      this.#fault = fault;
      return undefined;
    }
  }

  async #read(name: string, before: ObjectFile | undefined): Promise<ObjectFile> {
    const path = join(this.#path, name);
    let stamp = 'unreadable';
    try {
      const { size, ctimeMs, ino } = await stat(path);
      stamp = `${size} ${ctimeMs} ${ino}`;
      if (stamp === before?.stamp) return before;
      return { name, stamp, definitions: await readObjectXml(size, () => readFile(path)) };
    } catch (error) {
      if (stamp === before?.stamp) return before;
      const fault = messageOf(error);
      this.#logger.warn({ file: path, fault }, 'An object definition cannot be read');
      return { name, stamp, fault, definitions: before?.definitions ?? [] };
    }
  }
}
