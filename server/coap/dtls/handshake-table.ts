import { hostOf } from '../../support/host.js';
import type { Peer } from '../transport.js';

/** The handshakes under way, by peer and by host. */
export class HandshakeTable<Entry extends { peer: Peer }> {
  readonly #byPeer = new Map<string, Entry>();
  /** Each set has its oldest first. */
  readonly #byHost = new Map<string, Set<Entry>>();
  /** The sets with more than one entry. */
  readonly #crowds = new Set<Set<Entry>>();

  get size(): number {
    return this.#byPeer.size;
  }

  all(): Entry[] {
    return [...this.#byPeer.values()];
  }

  at(peer: Peer): Entry | undefined {
    return this.#byPeer.get(peer.key);
  }

  add(entry: Entry): void {
    const host = hostOf(entry.peer.address);
    const entries = (this.#byHost.get(host) ?? new Set()).add(entry);
    this.#byPeer.set(entry.peer.key, entry);
    this.#byHost.set(host, entries);
    if (entries.size > 1) this.#crowds.add(entries);
  }

  delete(entry: Entry): void {
    const host = hostOf(entry.peer.address);
    const entries = this.#byHost.get(host);
    if (!entries?.delete(entry)) return;
    this.#byPeer.delete(entry.peer.key);
    if (entries.size <= 1) this.#crowds.delete(entries);
    if (entries.size === 0) this.#byHost.delete(host);
  }

  /**
   * Who gives way to a newcomer when the table is full: the oldest of the busiest host, if that
   * evens out the shares. So a NAT with a fleet behind it may use every place that no one else wants.
   */
  yieldingTo(newcomer: Peer): Entry | undefined {
    let busiest: Set<Entry> | undefined;
    let toBeat = (this.#byHost.get(hostOf(newcomer.address))?.size ?? 0) + 1;
    for (const entries of this.#crowds) {
      if (entries.size <= toBeat) continue;
      busiest = entries;
      toBeat = entries.size;
    }
    return busiest?.values().next().value;
  }
}
