import { hashText, type KeyKind } from '../support/fleet-index.js';

/** The other end of a message. */
export interface Peer {
  /** Two messages come from one peer where their keys are equal. */
  readonly key: string;
  readonly address: string;
  readonly port: number;
  /** Who the peer has proved to be; absent in clear. Its key then follows this, not its address. */
  readonly identity?: string;
  /** Differs for each handshake of an identity. */
  readonly session?: number;
}

/**
 * Not a literal: having seen a fleet's registrations keep theirs, V8 would put the peer of every
 * later datagram straight into the old generation.
 */
class ClearPeer implements Peer {
  constructor(
    readonly address: string,
    readonly port: number,
  ) {}

  /** Not kept: most messages never need it, and a registration would keep it for good. */
  get key(): string {
    return `${this.port} ${this.address}`;
  }
}

export function isSamePeer(a: Peer, b: Peer): boolean {
  return a.identity === b.identity && (a.identity !== undefined || isSameAddress(a, b));
}

export function isSameAddress(a: Peer, b: Peer): boolean {
  return a.port === b.port && a.address === b.address;
}

/** Tells peers apart as their keys do, without making that text. */
export const PEER_KEYS: KeyKind<Peer> = {
  hash: ({ identity, address, port }, seed) =>
    identity === undefined ? hashText(address, seed ^ (port << 8)) : hashText(identity, seed),
  equal: isSamePeer,
};

export function peerAt(address: string, port: number, identity?: string): Peer {
  if (identity !== undefined) return securePeer(identity, address, port);
  return new ClearPeer(address, port);
}

export function securePeer(
  identity: string,
  address: string,
  port: number,
  session?: number,
): Peer {
  return { key: `dtls ${identity}`, address, port, identity, session };
}

/** `192.0.2.1:5683` or `[2001:db8::1]:5683` */
export function formatAddress({ address, port }: Pick<Peer, 'address' | 'port'>): string {
  return address.includes(':') ? `[${address}]:${port}` : `${address}:${port}`;
}

export type Receiver = (bytes: Buffer, peer: Peer) => void;

/** Carries whole messages, and may lose them. */
export interface Transport {
  /** Messages that come before this call are dropped. */
  receiveWith(receiver: Receiver): void;
  /** @param route of a request, since several clients can be behind one peer */
  send(bytes: Buffer, peer: Peer, route?: object): void;
  /** Ends the peer's session, where there are sessions. */
  hangUp?(peer: Peer, reason: string): void;
}
