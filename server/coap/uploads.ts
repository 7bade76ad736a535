import type { Clock } from '../support/clock.js';
import { Deadlines } from '../support/deadlines.js';
import {
  type Block,
  Code,
  type Content,
  EXCHANGE_LIFETIME_MS,
  MAX_BODY_BYTES,
  type Message,
  refusal,
  unavailable,
} from './message.js';
import type { Peer } from './transport.js';

export const MAX_UPLOADS_PER_PEER = 16;
export const MAX_UPLOADS = 16_384;
const MAX_HELD_BYTES = 64 * 1024 * 1024;

interface Upload {
  peerKey: string;
  /** The first block: some devices give the query and the format only there. */
  first: Message;
  /** Has room beyond `length`. */
  body: Buffer;
  length: number;
  abandonedAt: number;
}

export const TOO_LARGE: Content = {
  ...refusal(Code.requestEntityTooLarge, `A body may have ${MAX_BODY_BYTES} bytes`),
  size1: MAX_BODY_BYTES,
};

/** Puts together the requests that come in blocks (RFC 7959 §2.5). */
export class Uploads {
  readonly #clock: Clock;
  readonly #byPeer = new Map<string, Upload[]>();
  readonly #deadlines: Deadlines<Upload>;
  #count = 0;
  #heldBytes = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.#deadlines = new Deadlines(clock, (upload) => this.#drop(upload));
  }

  /** Gives the whole request with its last block, and until then the answer to each block. */
  add(message: Message, block1: Block, peer: Peer): { whole: Message } | { answer: Content } {
    const { payload } = message;
    const offset = block1.num * block1.size;
    const end = offset + payload.length;
    let upload = this.#byPeer.get(peer.key)?.find(({ first }) => continues(first, message));
    const refuse = (answer: Content): { answer: Content } => {
      if (upload) this.#drop(upload);
      return { answer };
    };

    if (Math.max(end, message.size1 ?? 0) > MAX_BODY_BYTES) return refuse(TOO_LARGE);
    if (block1.more && payload.length !== block1.size) {
      return refuse(refusal(Code.badRequest, `Block ${block1.num} is not ${block1.size} bytes`));
    }
    if (offset > (upload?.length ?? 0)) {
      return refuse(
        refusal(Code.requestEntityIncomplete, `A block before ${block1.num} is missing`),
      );
    }
    if (!upload || offset === 0) {
      if (upload) this.#drop(upload);
      if (!block1.more) return { whole: message };
      upload = this.#start(message, peer);
    }
    if (!upload || !this.#makeRoom(upload, end)) {
      return refuse(unavailable('Too many block-wise transfers are under way'));
    }

    payload.copy(upload.body, offset);
    if (block1.more) {
      upload.length = Math.max(upload.length, end);
      this.#keepAlive(upload);
      return { answer: { code: Code.continue, block1 } };
    }
    this.#drop(upload);
    return {
      whole: {
        ...upload.first,
        fingerprint: message.fingerprint,
        payload: upload.body.subarray(0, end),
      },
    };
  }

  stop(): void {
    this.#deadlines.stop();
  }

  #start(first: Message, { key: peerKey }: Peer): Upload | undefined {
    const others = this.#byPeer.get(peerKey) ?? [];
    if (others.length >= MAX_UPLOADS_PER_PEER || this.#count >= MAX_UPLOADS) return undefined;
    const upload = { peerKey, first, body: Buffer.alloc(0), length: 0, abandonedAt: 0 };
    this.#byPeer.set(peerKey, [upload, ...others]);
    this.#count++;
    return upload;
  }

  #makeRoom(upload: Upload, bytes: number): boolean {
    if (bytes <= upload.body.length) return true;
    const growth = Math.min(2 * bytes, MAX_BODY_BYTES) - upload.body.length;
    if (this.#heldBytes + growth > MAX_HELD_BYTES) return false;
    this.#heldBytes += growth;
    upload.body = Buffer.concat([upload.body], upload.body.length + growth);
    return true;
  }

  #keepAlive(upload: Upload): void {
    this.#deadlines.remove(upload, upload.abandonedAt);
    upload.abandonedAt = this.#clock.now() + EXCHANGE_LIFETIME_MS;
    this.#deadlines.add(upload, upload.abandonedAt);
  }

  #drop(upload: Upload): void {
    const others = this.#byPeer.get(upload.peerKey)!.filter((other) => other !== upload);
    if (others.length > 0) this.#byPeer.set(upload.peerKey, others);
    else this.#byPeer.delete(upload.peerKey);
    this.#deadlines.remove(upload, upload.abandonedAt);
    this.#count--;
    this.#heldBytes -= upload.body.length;
  }
}

/** §2.4: blocks belong together by their request, and not by their token. */
function continues(first: Message, next: Message): boolean {
  const same = (a?: readonly string[], b?: readonly string[]): boolean => a?.join() === b?.join();
  return (
    first.code === next.code &&
    same(first.uriPath, next.uriPath) &&
    (!next.uriQuery || same(first.uriQuery, next.uriQuery))
  );
}
