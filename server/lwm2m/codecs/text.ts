import { isUtf8 } from 'node:buffer';
import type { Reading } from '../reading.js';
import { type Codec, type CodecContext, CodecError, excerpt } from './codec.js';
import { definitionAt, emptyAnswer, place, readingOf, wireNumber } from './incoming.js';
import { parseNumber, plainDecimal } from './numbers.js';
import { outgoingValue, singleValueObstacle } from './outgoing.js';
import { scalarOf } from './scalars.js';

/** LwM2M Core, Plain Text. */
export const textCodec: Codec = {
  decode(payload, context) {
    const definition = definitionAt(context.path, context);
    if (payload.length === 0 && (definition || context.path.length < 3))
      return emptyAnswer(context);
    requireResource(context);
    const path = place(context.path, definition, context);
    const type = definition?.type ?? 'STRING';
    if (type === 'STRING' || type === 'CORELNK') {
      return isUtf8(payload)
        ? [{ path, type, value: payload.toString() }]
        : [{ path, type: 'OPAQUE', value: payload.toString('hex') }];
    }
    const text = withoutClosingNuls(payload);
    const value = scalarOf(type, text);
    if (value !== undefined) return [{ path, type, value }];
    return [otherNumber(text, context)];
  },

  encode([reading]) {
    const { type, raw } = outgoingValue(reading!);
    if (type === 'OPAQUE') return Buffer.from(raw.toString('base64'));
    if (type === 'BOOLEAN') return Buffer.from(raw ? '1' : '0');
    return Buffer.from(type === 'FLOAT' ? plainDecimal(raw) : String(raw));
  },

  obstacle: singleValueObstacle,
};

/** LwM2M Core, Opaque. */
export const opaqueCodec: Codec = {
  decode(payload, context) {
    if (payload.length === 0 && (definitionAt(context.path, context) || context.path.length < 3)) {
      return emptyAnswer(context);
    }
    requireResource(context);
    return [readingOf(context.path, { type: 'OPAQUE', raw: payload }, context)];
  },

  encode: ([reading]) => outgoingValue(reading!).raw as Buffer,

  obstacle: (path, readings) =>
    singleValueObstacle(path, readings) ??
    (readings[0]?.type === 'OPAQUE' ? undefined : 'it holds only a value of type OPAQUE'),
};

export function requireResource({ path }: CodecContext): void {
  if (path.length < 3) throw new CodecError('it holds only a single value');
}

/** Firmware written in C sends its string's closing NUL along. */
export function withoutClosingNuls(payload: Buffer): string {
  let end = payload.length;
  while (payload[end - 1] === 0) end--;
  return payload.toString('utf8', 0, end);
}

/** A number of another kind than defined, such as 21.5 for an integer, is still that number. */
function otherNumber(text: string, context: CodecContext): Reading {
  const { type, secret } = definitionAt(context.path, context)!;
  const raw = parseNumber(text.trim());
  if (raw !== undefined && (type === 'INTEGER' || type === 'UNSIGNED_INTEGER' || type === 'TIME')) {
    return readingOf(context.path, wireNumber(raw), context);
  }
  const expected = type === 'OPAQUE' ? 'base64' : `of type ${type}`;
  throw new CodecError(`${secret ? 'the value' : excerpt(text)} is not ${expected}`);
}
