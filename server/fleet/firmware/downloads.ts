import { Code, type Content, MAX_BLOCK_BYTES, type Message, refusal } from '../../coap/message.js';
import { formatAddress } from '../../coap/transport.js';
import { ContentFormat } from '../../lwm2m/codecs/codec.js';
import { InputError } from '../../support/errors.js';
import { randomName } from '../../support/random.js';
import type { BlockReader } from './block-reader.js';
import type { Image } from './images.js';
import type { CampaignPlan, Delivery } from './records.js';
import type { Turn } from './turn.js';

/** With this prefix and length, the request log hides the token as it does an account's. */
export const HTTP_PATH = '/api/fw/scampi_';
const HTTP_TOKEN_LENGTH = 43;
/** Short, since each block's request repeats it. */
const COAP_PATH = '/fw/';
const COAP_TOKEN_LENGTH = 22;
const ETAG_DIGITS = 16;

export const newToken = (delivery: Delivery): string =>
  randomName(delivery.startsWith('http') ? HTTP_TOKEN_LENGTH : COAP_TOKEN_LENGTH);

/** Where devices reach this server. */
export interface OwnAddress {
  /** Absent where it listens on all addresses, and none is named. */
  host: string | undefined;
  /** Of the schemes that it serves. */
  ports: Partial<Record<Delivery, number>>;
}

/** An image that one device may fetch. */
export interface Download {
  image: Image;
  /** Aborts once the address holds no longer. */
  signal: AbortSignal;
  /** To be told how far the device has got. */
  reached(bytes: number): void;
}

/** The Package URIs. Each belongs to one device, and holds for as long as its update is under way. */
export class Downloads {
  readonly #reader: BlockReader;
  readonly #own: OwnAddress;
  readonly #turns = new Map<string, Turn>();

  constructor(reader: BlockReader, own: OwnAddress) {
    this.#reader = reader;
    this.#own = own;
  }

  /** `scheme://host:port`. Throws an `InputError` where devices could not pull from there. */
  originOf({ delivery, host: given }: Pick<CampaignPlan, 'delivery' | 'host'>): string {
    const hasPort = given !== undefined && /:\d+$/.test(given);
    const port = this.#own.ports[delivery];
    // A reverse proxy can add or end TLS.
    if (hasPort && (port !== undefined || delivery.startsWith('http')))
      return `${delivery}://${given}`;
    if (port === undefined) {
      const served = Object.entries(this.#own.ports).flatMap(([name, on]) => (on ? name : []));
      throw new InputError(`"delivery" is ${delivery}, but devices can use ${served.join(', ')}`);
    }
    const address = given?.replace(/^\[(.*)\]$/, '$1') ?? this.#own.host;
    if (address === undefined) {
      throw new InputError(
        '"host" is needed, or SCAMPI_PUBLIC_HOST, since the server listens on all addresses',
      );
    }
    return `${delivery}://${formatAddress({ address, port })}`;
  }

  admit(turn: Turn, token: string): void {
    this.#turns.set(token, turn);
    turn.signal.addEventListener('abort', () => this.#turns.delete(token));
  }

  /** Admits the device, and gives its Package URI. */
  offer(turn: Turn, token: string): string {
    const { record } = turn.campaign;
    if (!turn.signal.aborted) this.admit(turn, token);
    const path = record.delivery.startsWith('http') ? HTTP_PATH : COAP_PATH;
    return this.originOf(record) + path + token;
  }

  /** @param deliveries those that the way of the request serves */
  find(token: string, deliveries: readonly Delivery[]): Download | undefined {
    const turn = this.#turns.get(token);
    if (!turn || !deliveries.includes(turn.campaign.record.delivery)) return undefined;
    const { image } = turn.campaign.record;
    function reached(bytes: number): void {
      const isNews = bytes > (turn!.progress.bytes ?? 0);
      if (!turn!.signal.aborted) turn!.moved(bytes);
      if (isNews && bytes === image.size) turn!.nudge();
    }
    return { image, signal: turn.signal, reached };
  }

  /** Any block at any time, with no state of the transfer (RFC 7959 §2.4). */
  async answer(
    request: Pick<Message, 'block2' | 'size2'>,
    token: string,
    isSecure: boolean,
  ): Promise<Content> {
    const download = this.find(token, isSecure ? ['coap', 'coaps'] : ['coap']);
    if (!download) return refusal(Code.notFound, 'No such resource');
    const { image } = download;
    const { num = 0, size = MAX_BLOCK_BYTES } = request.block2 ?? {};
    const offset = num * size;
    if (offset >= image.size) return refusal(Code.badOption, `There is no block ${num}`);
    const payload = await this.#reader.read(image, offset, size);
    download.reached(offset + payload.length);
    return {
      code: Code.content,
      contentFormat: ContentFormat.opaque,
      etag: image.sha256.slice(0, ETAG_DIGITS),
      block2: { num, size, more: offset + size < image.size },
      size2: num === 0 || request.size2 !== undefined ? image.size : undefined,
      payload,
    };
  }
}
