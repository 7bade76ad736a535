import { randomUUID } from 'node:crypto';
import type { Cluster } from '../../../db/cluster.js';
import type { CallKind, NodeLink } from '../../../workers/node-link.js';
import type { Source } from '../../coap/transfer.js';
import type { Operation } from '../../lwm2m/operation.js';
import { failure, type Outcome } from '../../lwm2m/outcome.js';
import type { Path } from '../../lwm2m/path.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Registry } from '../../lwm2m/registry.js';
import type { Lwm2mServer } from '../../lwm2m/server.js';
import { messageOf, UnavailableError } from '../../support/errors.js';

/** Operations on a device, with no stored request. */
export interface DeviceAccess {
  readonly registry: Registry;
  perform(
    registration: Registration,
    operation: Operation,
    options: { signal: AbortSignal },
  ): Promise<Outcome>;
  writeFrom: Lwm2mServer['writeFrom'];
}

type Work = { operation: Operation } | { path: Path; sourceId: string; length: number };

const ON_DEVICE: CallKind<{ registrationId: string } & Work, Outcome> = { name: 'on device' };
/** Gives base64. */
const READ_SOURCE: CallKind<{ sourceId: string; offset: number; size: number }, string> = {
  name: 'read source',
};

/** Reaches each device through the node that holds it. A node that is out of reach counts as silence. */
export class FarDevices implements DeviceAccess {
  readonly registry: Registry;
  readonly #lwm2m: Lwm2mServer;
  readonly #link: NodeLink;
  readonly #sources = new Map<string, Source>();

  constructor(lwm2m: Lwm2mServer, cluster: Cluster, link: NodeLink) {
    this.registry = lwm2m.registry;
    this.#lwm2m = lwm2m;
    this.#link = link;
    link.answer(READ_SOURCE, async ({ sourceId, offset, size }) => {
      const source = this.#sources.get(sourceId);
      if (!source) throw new UnavailableError('the transfer has ended');
      return (await source.read(offset, size)).toString('base64');
    });
    link.answer(ON_DEVICE, async ({ registrationId, ...work }, { nodeId, signal }) => {
      await cluster.caughtUp();
      const registration = lwm2m.registry.withId(registrationId);
      if (!registration || registration.otherNode) {
        return failure('closed', 'The device has gone on at another node');
      }
      if ('operation' in work) return lwm2m.perform(registration, work.operation, { signal });
      const { path, sourceId, length } = work;
      const read: Source['read'] = async (offset, size) =>
        Buffer.from(
          await link.call(nodeId, READ_SOURCE, { sourceId, offset, size }, signal),
          'base64',
        );
      return lwm2m.writeFrom(registration, path, { length, read }, signal);
    });
  }

  perform(
    registration: Registration,
    operation: Operation,
    options: { signal: AbortSignal },
  ): Promise<Outcome> {
    if (!registration.otherNode) return this.#lwm2m.perform(registration, operation, options);
    return this.#call(registration, { operation }, options.signal);
  }

  async writeFrom(
    registration: Registration,
    path: Path,
    source: Source,
    signal: AbortSignal,
  ): Promise<Outcome> {
    if (!registration.otherNode) return this.#lwm2m.writeFrom(registration, path, source, signal);
    const sourceId = randomUUID();
    this.#sources.set(sourceId, source);
    try {
      return await this.#call(registration, { path, sourceId, length: source.length }, signal);
    } finally {
      this.#sources.delete(sourceId);
    }
  }

  async #call({ id, otherNode }: Registration, work: Work, signal: AbortSignal): Promise<Outcome> {
    try {
      return await this.#link.call(otherNode, ON_DEVICE, { registrationId: id, ...work }, signal);
    } catch (error) {
      return failure(signal.aborted ? 'aborted' : 'silence', messageOf(error));
    }
  }
}
