// What the trace shows of a payload. Only what is understood is shown, and never the bytes.
import { Code, isRequest, type Message } from '../../coap/message.js';
import { type CodecContext, CodecError, ContentFormat } from '../../lwm2m/codecs/codec.js';
import { decodePayload } from '../../lwm2m/codecs/index.js';
import { formatPath } from '../../lwm2m/path.js';
import type { Reading } from '../../lwm2m/reading.js';
import type { Masks } from './masks.js';

/** Security, OSCORE and COSE: whatever their definitions say, they hold keys. */
const KEY_OBJECTS: readonly (number | undefined)[] = [0, 21, 23];
const PACKAGE_URI = { objectId: 5, resourceId: 1 };
const MAX_VALUES = 100;
const MAX_VALUE_CHARACTERS = 256;
const MAX_LINK_CHARACTERS = 4096;

/** What the payloads of an exchange are about. */
export type Subject = 'links' | (CodecContext & { isBootstrap: boolean; isWrite: boolean });

export interface ShownPayload {
  links?: string;
  values?: object[];
  /** The count of values beyond those shown. */
  more?: number;
  unreadable?: string;
  withheld?: string;
}

export function shownPayload(
  message: Message,
  subject: Subject | undefined,
  masks: Masks,
): ShownPayload {
  const { payload, contentFormat, block1, block2, code } = message;
  if (!subject) return { withheld: 'It is not known to hold values or links' };
  if (subject === 'links') {
    const isLinks = (contentFormat ?? ContentFormat.link) === ContentFormat.link;
    if (isLinks || isRequest(message))
      return { links: cut(payload.toString(), MAX_LINK_CHARACTERS) };
    return { withheld: 'Links were asked for, but it has another format' };
  }
  if (code === Code.fetch) return { withheld: 'It lists the paths to read' };
  if (code === Code.post && subject.path.length === 3) {
    return { withheld: 'The arguments of an Execute may hold a password' };
  }
  const block = isRequest(message) ? block1 : block2;
  if (block && (block.more || block.num > 0)) return { withheld: 'It is one block of several' };
  try {
    const readings = decodePayload(contentFormat, payload, subject);
    const values = readings
      .slice(0, MAX_VALUES)
      .map((reading) => shownValue(reading, subject, masks));
    return { values, more: readings.length - values.length || undefined };
  } catch (error) {
    if (!(error instanceof CodecError)) throw error;
    return { unreadable: mayHoldSecret(subject) ? 'Its values cannot be read' : error.message };
  }
}

/** Whether a text that quotes a payload of this subject could give a secret away. */
export function mayHoldSecret(subject: Subject | undefined): boolean {
  if (subject === 'links') return false;
  if (!subject || subject.isBootstrap || subject.path.length === 0) return true;
  const { model, path } = subject;
  const ids = path.length > 2 ? [path[2]!] : (model.object(path[0]!)?.resources.keys() ?? []);
  return KEY_OBJECTS.includes(path[0]) || [...ids].some((id) => isSecret(subject, path[0]!, id));
}

/** What cannot be read back is treated as a password, since it often is one. */
function isSecret({ model }: CodecContext, objectId: number, resourceId: number): boolean {
  const { secret, operations } = model.resource(objectId, resourceId) ?? {};
  return secret === true || operations === 'W' || KEY_OBJECTS.includes(objectId);
}

function shownValue(
  { path, type, value }: Reading,
  subject: Exclude<Subject, 'links'>,
  masks: Masks,
): object {
  const url = formatPath(path);
  if (subject.isBootstrap || isSecret(subject, path[0]!, path[2]!)) {
    return { url, type, value: null, secret: true };
  }
  if (typeof value !== 'string') return { url, type, value };
  const isUri = path[0] === PACKAGE_URI.objectId && path[2] === PACKAGE_URI.resourceId;
  return { url, type, value: cut(isUri ? masks.uri(value) : value, MAX_VALUE_CHARACTERS) };
}

export function cut(text: string, maxLength: number): string {
  return text.length > maxLength ? `${text.slice(0, maxLength)}…` : text;
}
