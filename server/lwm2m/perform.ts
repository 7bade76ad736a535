// The operations as CoAP requests (LwM2M Transport §6.4.4).
import { Code, isSuccess, type Message } from '../coap/message.js';
import { CodecError, ContentFormat } from './codecs/codec.js';
import { canonicalFormat, encodePayload } from './codecs/index.js';
import type { Conversation } from './conversation.js';
import { parseLinks } from './link-format.js';
import type { Operation } from './operation.js';
import { failure, failureOf, type Outcome, refusalIn, type Success, textIn } from './outcome.js';
import { formatPath, parsePath, type Path } from './path.js';
import type { Reading } from './reading.js';
import { compositeTarget, pathTarget, type Target } from './target.js';

const MAX_REPLY_BYTES = 4096;

/** Rejects with an `ExchangeError` or a `CodecError`. */
export async function perform(talk: Conversation, operation: Operation): Promise<Outcome> {
  switch (operation.kind) {
    case 'read':
      return read(talk, pathTarget(operation.path), operation.format);
    case 'read-composite':
      return read(talk, compositeTarget(operation.paths), operation.format);
    case 'write':
      return write(talk, { ...operation, code: operation.partial ? Code.post : Code.put });
    case 'write-composite':
      return write(talk, { ...operation, code: Code.iPatch, path: [] });
    case 'create':
      return create(talk, operation);
    case 'delete':
      return outcomeOf(
        await talk.send({ code: Code.delete, uriPath: talk.uriPath(operation.path) }),
      );
    case 'execute': {
      const request = { code: Code.post, uriPath: talk.uriPath(operation.path) };
      const payload = Buffer.from(operation.arguments ?? '');
      const contentFormat = payload.length > 0 ? ContentFormat.text : undefined;
      const response = await talk.send({ ...request, contentFormat, payload });
      const text = isSuccess(response.code) && textIn(response, MAX_REPLY_BYTES);
      return text ? { ok: true, text } : outcomeOf(response);
    }
    case 'discover':
      return discover(talk, operation.path, operation.depth);
    case 'write-attributes': {
      const uriQuery = Object.entries(operation.attributes).map(([name, value]) =>
        value === '' ? name : `${name}=${value}`,
      );
      const uriPath = talk.uriPath(operation.path);
      return outcomeOf(await talk.send({ code: Code.put, uriPath, uriQuery }));
    }
  }
}

/** Writes the conversation's `source` to an opaque resource. */
export async function writeSource(talk: Conversation, path: Path): Promise<Outcome> {
  const contentFormat = ContentFormat.opaque;
  return outcomeOf(await talk.send({ code: Code.put, uriPath: talk.uriPath(path), contentFormat }));
}

/** Any 2.xx is success: devices mix up 2.01, 2.04 and 2.05. */
function outcomeOf(response: Message, details?: () => Omit<Success, 'ok'>): Outcome {
  return isSuccess(response.code) ? { ok: true, ...details?.() } : refusalIn(response);
}

async function read(talk: Conversation, target: Target, format?: number): Promise<Outcome> {
  const response = await talk.negotiate(talk.formats(target.path, format), (accept) =>
    talk.readRequest(target, accept),
  );
  return outcomeOf(response, () => ({ readings: talk.decode(response, target.path) }));
}

interface Writing {
  code: string;
  path: Path;
  readings: readonly Reading[];
  format?: number;
  /** Gives the payload in a format. */
  encode?: (format: number) => Buffer;
  /** Says more of a success. */
  details?: (response: Message, format: number) => Omit<Success, 'ok'>;
}

async function write(talk: Conversation, writing: Writing): Promise<Outcome> {
  const { code, path, readings, details } = writing;
  const { encode = (format) => encodePayload(format, readings, talk.context(path)) } = writing;
  const formats = talk.formats(path, writing.format, readings);
  let lastFormat = 0;
  try {
    if (formats.choices.length === 0) throw new CodecError('No format can carry these values');
    const response = await talk.negotiate(formats, (contentFormat) => {
      lastFormat = canonicalFormat(contentFormat!);
      return { code, uriPath: talk.uriPath(path), contentFormat, payload: encode(lastFormat) };
    });
    return outcomeOf(response, details && (() => details(response, lastFormat)));
  } catch (error) {
    if (error instanceof CodecError) return failure('unencodable', error.message);
    throw error;
  }
}

type Create = Operation & { kind: 'create' };

/** Only TLV can leave the instance id to the device; for the others a free one is picked here. */
async function create(talk: Conversation, operation: Create): Promise<Outcome> {
  const { path, instanceId } = operation;
  const registered = talk.context(path).model.instances(path[0]!);
  const id = instanceId ?? lowestFree(registered);
  const outcome = await createAs(talk, operation, id);
  if (instanceId !== undefined || outcome.ok || outcome.code !== Code.badRequest) return outcome;

  // Some devices do not report the instances that a server has created, so the id may be taken.
  const found = await discover(talk, path).catch(failureOf);
  const links = found.ok ? (found.links ?? []) : [];
  const present = links.flatMap(({ url }) => parsePath(url)?.[1] ?? []);
  if (!present.includes(id)) return outcome;
  return createAs(talk, operation, lowestFree([...registered, ...present]));
}

function lowestFree(taken: readonly number[]): number {
  const ids = new Set(taken);
  let id = 0;
  while (ids.has(id)) id++;
  return id;
}

function createAs(talk: Conversation, operation: Create, id: number): Promise<Outcome> {
  const { path, instanceId } = operation;
  const objectId = path[0]!;
  const context = talk.context(path);
  const readings = operation.readings.map((one) => ({ ...one, path: one.path.with(1, id) }));
  const leavesId = (format: number): boolean =>
    instanceId === undefined && format === ContentFormat.tlv;
  return write(talk, {
    ...operation,
    code: Code.post,
    readings,
    encode: (format) =>
      readings.length === 0 && format === ContentFormat.tlv && instanceId !== undefined
        ? emptyInstance(id)
        : encodePayload(format, readings, { ...context, withoutInstanceId: leavesId(format) }),
    format: readings.length === 0 ? (operation.format ?? ContentFormat.tlv) : operation.format,
    details({ locationPath }, format) {
      const location = parsePath(locationPath?.join('/').split('/').slice(-2).join('/') ?? '');
      if (location?.length === 2 && location[0] === objectId) return { created: location };
      return leavesId(format) ? {} : { created: [objectId, id] };
    },
  });
}

/** A TLV instance with a 16-bit id and no resources. */
function emptyInstance(id: number): Buffer {
  return Buffer.from([0x20, id >> 8, id & 0xff]);
}

async function discover(talk: Conversation, path: Path, depth?: number): Promise<Outcome> {
  const response = await talk.send({
    code: Code.get,
    uriPath: talk.uriPath(path),
    uriQuery: depth === undefined ? undefined : [`depth=${depth}`],
    accept: ContentFormat.link,
  });
  return outcomeOf(response, () => {
    try {
      return { links: parseLinks(response.payload.toString()) };
    } catch (error) {
      if (!(error instanceof CodecError)) throw error;
      throw new CodecError(`The link format of ${formatPath(path)} is wrong: ${error.message}`);
    }
  });
}
