import { once } from 'node:events';
import { type AddressInfo, createServer, type Server as Listener } from 'node:net';
import type { Server } from '@hapi/hapi';
import type { MountedFace } from '../faces/common/plugin.js';
import { explainBindError } from './bind-error.js';

export interface FacePort {
  face: MountedFace;
  /** The setting that asks for it. */
  setting: string;
  port: number;
}

/** Further ports that hand their connections to the one HTTP server, with its TLS and its enforcer. */
export class FacePorts {
  /** By the name of its setting, the number that each has got. */
  readonly bound: Record<string, number> = {};
  readonly #faces = new Map<number | undefined, MountedFace>();
  readonly #listeners: Listener[] = [];

  faceAt(port: number | undefined): MountedFace | undefined {
    return this.#faces.get(port);
  }

  portOf(faceName: string | undefined): number | undefined {
    return [...this.#faces].find(([, { name }]) => name === faceName)?.[0];
  }

  async open(http: Server, host: string, wanted: readonly FacePort[]): Promise<void> {
    for (const { face, setting, port } of wanted) {
      const listener = createServer({ allowHalfOpen: true, noDelay: true }, (socket) =>
        http.listener.emit('connection', socket),
      );
      await once(listener.listen(port, host), 'listening').catch(
        explainBindError('TCP', host, port, setting),
      );
      this.#listeners.push(listener);
      this.bound[setting] = (listener.address() as AddressInfo).port;
      this.#faces.set(this.bound[setting], face);
    }
  }

  /** The HTTP server ends the connections. */
  close(): void {
    for (const listener of this.#listeners.splice(0)) listener.close();
  }
}
