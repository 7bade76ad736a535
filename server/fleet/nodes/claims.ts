import type { Cluster, NodeChange } from '../../../db/cluster.js';
import type { Peer } from '../../coap/transport.js';
import type { Custody } from '../../lwm2m/custody.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { Registry } from '../../lwm2m/registry.js';
import type { Clock } from '../../support/clock.js';
import { OutdatedError, UnavailableError } from '../../support/errors.js';
import type { Followers } from '../followers.js';
import { observationRecord, registrationRecord } from '../stored-registration.js';

/** The leader acts for the devices of a node that is gone, and for the names that are not registered. */
export function isInChargeOf(cluster: Cluster, registration: Registration | undefined): boolean {
  if (registration?.otherNode === 0) return true;
  return cluster.isLeader && !(registration && cluster.isAlive(registration.otherNode));
}

/** Moves registrations to this node. A claim is stored before anything here changes. */
export class Claims implements Custody {
  readonly #cluster: Cluster;
  readonly #followers: Followers;
  readonly #clock: Clock;
  readonly #registry: () => Registry;
  readonly #underWay = new Map<Registration, Promise<void>>();

  constructor(cluster: Cluster, followers: Followers, clock: Clock, registry: () => Registry) {
    this.#cluster = cluster;
    this.#followers = followers;
    this.#clock = clock;
    this.#registry = registry;
  }

  caughtUp(): Promise<void> {
    return this.#cluster.caughtUp();
  }

  claim(registration: Registration, peer?: Peer): Promise<void> {
    let claim = this.#underWay.get(registration);
    if (claim) return claim;
    claim = this.#claim(registration, peer).finally(() => this.#underWay.delete(registration));
    // It is thrown inside an error, whose catcher may have run out of tries.
    claim.catch(() => {});
    this.#underWay.set(registration, claim);
    return claim;
  }

  async takeCharge(registration: Registration): Promise<boolean> {
    try {
      await this.caughtUp();
      if (registration.isClosed || !isInChargeOf(this.#cluster, registration)) return false;
      if (registration.otherNode) await this.claim(registration);
      return !registration.isClosed && !registration.otherNode;
    } catch {
      // The store reports its own fault.
      return false;
    }
  }

  async #claim(registration: Registration, peer: Peer | undefined): Promise<void> {
    const cluster = this.#cluster;
    // The message may be older than the device's move to that node.
    if (cluster.isBehind) throw new UnavailableError('This node has just been out of touch');
    await this.#followers.prepareFor(registration);
    if (registration.isClosed) return;
    const { endpoint } = registration;
    const { address, port } = peer ?? registration.peer;
    const record = { ...registrationRecord(registration, cluster.nodeId), address, port };
    const observations = registration.observations.map(observationRecord);
    const changes: NodeChange[] = [
      { kind: 'claimed', endpoint, registration: record, observations },
    ];
    if (peer) changes.push({ kind: 'heard', endpoint, time: this.#clock.now() });
    try {
      await cluster.commit(changes);
    } catch (error) {
      if (error instanceof OutdatedError) return error.caughtUp;
      throw error;
    }
    const registry = this.#registry();
    registration.otherNode = 0;
    if (peer) registry.move(registration, peer);
    registry.emit('claimed', registration);
    if (peer) registry.announce(registration);
  }
}
