import type { DtlsEvent } from '../../coap/dtls/events.js';
import { RESET } from '../../coap/endpoint.js';
import type { Content, Message } from '../../coap/message.js';
import { formatAddress, type Peer, peerAt } from '../../coap/transport.js';
import type { Registration } from '../../lwm2m/registration.js';
import type { DeviceEvent } from '../events/fleet-events.js';
import { type AttributionParts, ownerOfIncoming } from './attribution.js';
import { decodedOrNothing, LiveTraces } from './live-traces.js';
import { Masks } from './masks.js';
import type { Tap, TroubleListener } from './tap.js';
import { type Trouble, Troubles } from './troubles.js';

const DTLS_AT_CLEAR_PORT = 'This is DTLS, but it came to the port for CoAP in clear';
const CLEAR_AT_DTLS_PORT = 'This is CoAP in clear, but it came to the port for DTLS';

// RFC 6347 §4.1: a content type, and the first byte of every version.
const isDtlsRecord = (bytes: Buffer): boolean =>
  bytes[0]! >= 20 && bytes[0]! <= 25 && bytes[1] === 0xfe;

/** Says why a device does not get in: live for a name, and afterwards for any peer. */
export class Tracer implements TroubleListener {
  readonly #parts: AttributionParts;
  readonly #live: LiveTraces;
  readonly #troubles: Troubles;
  /** With the name that each follows. */
  readonly #moveListeners = new Map<() => void, string>();

  constructor(parts: AttributionParts & { tap: Tap }) {
    const masks = new Masks(parts.lwm2m.registry);
    this.#parts = parts;
    this.#live = new LiveTraces(parts, masks);
    this.#troubles = new Troubles(masks);
    parts.tap.trouble = this;
  }

  /**
   * Gives what ends this.
   * @param onMoved the device speaks to another node, so this one has nothing to show
   */
  follow(
    endpoint: string,
    listener: (event: DeviceEvent) => void,
    onMoved: () => void,
  ): () => void {
    const { registry } = this.#parts.lwm2m;
    const unfollow = this.#live.follow(endpoint, listener);
    if (this.#moveListeners.size === 0) registry.on('reachableElsewhere', this.#tellMove);
    this.#moveListeners.set(onMoved, endpoint);
    return () => {
      unfollow();
      this.#moveListeners.delete(onMoved);
      if (this.#moveListeners.size === 0) registry.off('reachableElsewhere', this.#tellMove);
    };
  }

  /** Newest first; of all peers, unless a name is given. */
  troubles(endpoint?: string): object[] {
    return this.#troubles.list(endpoint);
  }

  refused(message: Message, peer: Peer, answer: Content | undefined): void {
    const reason = this.#reasonOf(message, peer, answer);
    const code = answer === RESET ? undefined : answer?.code;
    const trouble: Trouble = { kind: 'refused', ...this.#about(peer, message), reason, code };
    // An answer is in the trace as a message.
    if (answer) this.#troubles.add(trouble, this.#parts.clock.now());
    else this.#report(trouble);
    this.#live.resetReason =
      answer === RESET && this.#live.isFollowed(trouble.endpoint) ? reason : undefined;
  }

  malformed(bytes: Buffer, peer: Peer, cause: string): void {
    const reason = isDtlsRecord(bytes) ? DTLS_AT_CLEAR_PORT : cause;
    this.#report({ kind: 'malformed', ...this.#about(peer), reason });
  }

  misdirected(bytes: Buffer, peer: Peer): void {
    const message = decodedOrNothing(bytes);
    const reason = message ? CLEAR_AT_DTLS_PORT : 'This is no DTLS record';
    this.#report({ kind: 'malformed', ...this.#about(peer, message), reason });
  }

  handshake(event: DtlsEvent): void {
    const { kind, address, port, identity } = event;
    const peer = peerAt(address, port, identity);
    const { offered, cipher, reason }: { offered?: string; cipher?: string; reason?: string } =
      event;
    // What no credential knows is most often the endpoint name all the same.
    const endpoint = this.#parts.gate.endpointOf(peer) ?? offered;
    if (event.kind === 'failed') {
      const trouble = { endpoint, peer, secure: true, offered, reason: event.reason };
      this.#troubles.add({ kind: 'handshake', ...trouble }, this.#parts.clock.now());
    }
    if (!this.#live.isFollowed(endpoint)) return;
    this.#live.tell(endpoint, 'dtls', {
      state: kind,
      address: formatAddress(peer),
      offered,
      cipher,
      reason,
    });
  }

  readonly #tellMove = ({ endpoint, otherNode }: Registration): void => {
    for (const [onMoved, name] of this.#moveListeners)
      if (otherNode && name === endpoint) onMoved();
  };

  #report(trouble: Trouble): void {
    const { endpoint } = trouble;
    this.#troubles.add(trouble, this.#parts.clock.now());
    if (this.#live.isFollowed(endpoint))
      this.#live.tell(endpoint, 'trouble', this.#troubles.shown(trouble));
  }

  #about(peer: Peer, message?: Message): Pick<Trouble, 'endpoint' | 'peer' | 'secure' | 'message'> {
    const named = message && ownerOfIncoming(this.#parts, message, peer).endpoint;
    return {
      endpoint: named ?? this.#live.endpointAt(peer),
      peer,
      secure: peer.identity !== undefined,
      // Not the payload, which may hold a secret and would keep its datagram in memory.
      message: message && {
        code: message.code,
        uriPath: message.uriPath,
        uriQuery: message.uriQuery,
      },
    };
  }

  #reasonOf({ token }: Message, peer: Peer, answer: Content | undefined): string {
    const { gate, lwm2m } = this.#parts;
    if (!answer) return 'It could not be stored, and is not acknowledged so that it comes again';
    if (answer !== RESET) return answer.payload?.toString() ?? '';
    if (!gate.admitsClear && peer.identity === undefined) return 'This server takes only DTLS';
    return lwm2m.observations.withToken(token)
      ? 'The observation belongs to another address or other credentials; an Update moves a client'
      : 'No observation or request has this token';
  }
}
