// Requests whose payload or whose answer may need several blocks (RFC 7959).
import {
  ExchangeError,
  type ExchangeOptions,
  type Exchanges,
  newToken,
  type Route,
} from './exchanges.js';
import {
  type Block,
  Code,
  type Content,
  isSuccess,
  isWhole,
  MAX_BLOCK_BYTES,
  MAX_BODY_BYTES,
  type Message,
  MIN_BLOCK_BYTES,
} from './message.js';

/** How often an answer may change while its blocks are fetched. */
const MAX_RESTARTS = 3;
/** A device that refuses so small a block objects to the whole body. */
const MIN_GUESSED_BYTES = 64;

/** RFC 7959 §2.2: a block's number has 20 bits. */
const MAX_BLOCKS = 2 ** 20;

/** A body that is not in memory. */
export interface Source {
  length: number;
  read(offset: number, size: number): Promise<Buffer>;
}

export interface Transfer extends ExchangeOptions {
  exchanges: Exchanges;
  route: Route;
  request: Content;
  /** In place of the request's payload. */
  source?: Source;
}

const offsetOf = ({ num, size }: Block): number => num * size;

/** Resolves to the whole response. Rejects with an `ExchangeError`. */
export async function transfer(given: Transfer): Promise<Message> {
  // Some devices tell transfers apart by their token.
  const withToken = { ...given, token: given.token ?? newToken() };
  const response = await upload(withToken);
  return isWhole(response) ? response : fetchRest(withToken, response);
}

/** Sends a request, in blocks where it needs them. The response may be only a first block. */
export async function upload({
  exchanges,
  route,
  request,
  source,
  ...options
}: Transfer): Promise<Message> {
  const body = source ?? request.payload;
  if (!body?.length) return exchanges.request(route, request, options);

  let size = route.blockBytes ?? MAX_BLOCK_BYTES;
  let mayTrySize1 = true;
  for (let offset = 0; ;) {
    if (body.length > size * MAX_BLOCKS) throw broken(`asks for blocks too small for this body`);
    const more = offset + size < body.length;
    const block1 = more || offset > 0 ? { num: offset / size, more, size } : undefined;
    const part = {
      ...request,
      block1,
      size1: more && offset === 0 ? body.length : undefined,
      payload: Buffer.isBuffer(body)
        ? body.subarray(offset, offset + size)
        : await body.read(offset, size),
    };
    const isAnswer = (response: Message): boolean =>
      echoes(response, block1) && options.isAnswer?.(response) !== false;
    const response = await exchanges.request(route, part, {
      ...options,
      isAnswer,
      acknowledgeAfter: more ? undefined : options.acknowledgeAfter,
    });

    if (response.code === Code.requestEntityTooLarge) {
      // §2.9.3. Size1 means the whole body, but some devices give their block size in it.
      const sent = Math.min(size, body.length);
      const hint = response.size1 ?? (offset === 0 ? guessedRoom(sent) : undefined);
      const wish = response.block1?.size ?? (mayTrySize1 ? blockWithin(hint) : undefined);
      if (wish === undefined || wish >= sent) return response;
      mayTrySize1 &&= response.block1 !== undefined || response.size1 === undefined;
      [offset, size] = [0, wish];
    } else if (more && isSuccess(response.code)) {
      // §2.5: the block was taken whole, even where smaller ones are asked for.
      offset += size;
      size = Math.min(size, response.block1?.size ?? size);
    } else {
      if (isSuccess(response.code) && size < MAX_BLOCK_BYTES) route.blockBytes = size;
      return response;
    }
  }
}

/** A device that asks for smaller blocks counts in either size. */
function echoes({ block1: echo, code }: Message, sent: Block | undefined): boolean {
  if (!echo || !sent || !isSuccess(code)) return true;
  return echo.num === sent.num || offsetOf(echo) === offsetOf(sent);
}

/** Anjay refuses a datagram beyond its buffer, and names no size. */
function guessedRoom(refusedBytes: number): number | undefined {
  return refusedBytes > MIN_GUESSED_BYTES ? refusedBytes - 1 : undefined;
}

function blockWithin(bytes = 0): number | undefined {
  return bytes < MIN_BLOCK_BYTES ? undefined : 2 ** Math.floor(Math.log2(bytes));
}

/** Completes a response or a notification of which only the first block has come. */
export async function fetchRest(given: Transfer, first: Message): Promise<Message> {
  const { exchanges, route, request, signal } = given;
  // Only a read can be asked again without effect.
  if (request.code !== Code.get && request.code !== Code.fetch) return first;
  // §2.6: the rest is no part of an observation, and must not use its token.
  const token = request.observe === undefined ? given.token : newToken();
  const fitsOneBlock = (request.payload?.length ?? 0) <= (route.blockBytes ?? MAX_BLOCK_BYTES);
  const payload = fitsOneBlock ? request.payload : undefined;

  async function fetchBlock(offset: number, size: number): Promise<Message> {
    const block2 = { num: offset / size, more: false, size };
    const isAnswer = ({ block2: echo }: Message): boolean => !echo || offsetOf(echo) >= offset;
    const part = { ...request, observe: undefined, block2, payload };
    const response = await exchanges.request(route, part, { token, signal, isAnswer });
    if (isSuccess(response.code)) return response;
    throw broken(`broke off with ${response.code} at byte ${offset}`);
  }

  let parts: Buffer[] = [];
  let length = 0;
  let head = first;
  let etag: string | undefined;
  for (let last = first, restarts = 0; ;) {
    const { block2, refusal } = last;
    if (refusal) throw broken(`cannot be used: ${String(refusal.payload)}`);
    if (!block2) return { ...last, observe: first.observe };
    // §2.4: blocks of two versions are never joined. Some devices leave the ETag off some blocks.
    etag ??= last.etag;
    if (last.etag !== undefined && last.etag !== etag) {
      if (++restarts > MAX_RESTARTS) throw broken('kept changing while its blocks were fetched');
      [parts, length, etag] = [[], 0, undefined];
      head = last = await fetchBlock(0, block2.size);
      continue;
    }
    if (offsetOf(block2) !== length || (block2.more && last.payload.length !== block2.size)) {
      throw broken(`has a gap at block ${block2.num}`);
    }
    parts.push(last.payload);
    length += last.payload.length;
    if (Math.max(length, last.size2 ?? 0) > MAX_BODY_BYTES) {
      throw broken(`is larger than ${MAX_BODY_BYTES} bytes`);
    }
    if (!block2.more) {
      return { ...head, observe: first.observe, block2: undefined, payload: Buffer.concat(parts) };
    }
    last = await fetchBlock(length, block2.size);
  }
}

function broken(how: string): ExchangeError {
  return new ExchangeError('broken', `The device's answer ${how}`);
}
