import type { Transport } from './transport.js';

/** One transport of two. What is for a proven identity never leaves in clear. */
export function joinTransports(clear: Transport, secure: Transport | undefined): Transport {
  return {
    receiveWith(receiver) {
      clear.receiveWith(receiver);
      secure?.receiveWith(receiver);
    },
    hangUp: (peer, reason) => secure?.hangUp?.(peer, reason),
    send: (bytes, peer) => (peer.identity === undefined ? clear : secure)?.send(bytes, peer),
  };
}
