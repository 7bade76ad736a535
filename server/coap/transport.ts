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

export function peerAt(address: string, port: number, identity?: string): Peer {
  if (identity !== undefined) return securePeer(identity, address, port);
  return { key: `${port} ${address}`, address, port };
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
  send(bytes: Buffer, peer: Peer): void;
}
