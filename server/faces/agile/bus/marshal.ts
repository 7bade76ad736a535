// Between the values that objects see and those that the library takes.
import { Variant as WireVariant } from '@jellybrick/dbus-next';
import type { BusType } from '../model/bus-interface.js';
import { standardError } from './errors.js';
import type { Variant } from './objects.js';

/** A bus drops the sender of a message past its limit, which is 32 MiB unless configured. */
export const MAX_BODY_BYTES = 16 * 2 ** 20;
// A number, or the length, end and padding of anything else, takes about so much.
const BYTES_PER_VALUE = 8;

/** A variant whose value has a type of the model. */
export class TypedVariant {
  constructor(
    readonly type: BusType,
    readonly value: unknown,
  ) {}
}

export interface Body {
  signature: string;
  body: unknown[];
  /** An estimate. */
  bytes: number;
}

export function signatureOf(types: readonly BusType[]): string {
  return types.map(({ signature }) => signature).join('');
}

/** A D-Bus string is UTF-8 with no NUL. Encoding it replaces lone surrogates in the same way. */
export function carriable(text: string): string {
  return text.replaceAll('\0', '\uFFFD');
}

function isVariant(value: object): value is Variant {
  return 'value' in value && 'signature' in value && typeof value.signature === 'string';
}

export function toBody(types: readonly BusType[], values: readonly unknown[]): Body {
  let bytes = 0;
  function convert(value: unknown, type?: BusType): unknown {
    bytes += BYTES_PER_VALUE + (typeof value === 'string' ? Buffer.byteLength(value) : 0);
    if (bytes > MAX_BODY_BYTES) {
      throw standardError('LimitsExceeded', `The message is longer than ${MAX_BODY_BYTES} bytes`);
    }
    if (typeof value === 'string') {
      const text = carriable(value);
      if (text !== value) bytes += Buffer.byteLength(text) - Buffer.byteLength(value);
      return text;
    }
    if (typeof value !== 'object' || value === null) return value;
    if (Array.isArray(value)) return value.map((item) => convert(item, type?.item));
    if (type?.fields) {
      return type.fields.map((field) => convert(Reflect.get(value, field.name), field.type));
    }
    if (value instanceof TypedVariant) {
      return new WireVariant(value.type.signature, convert(value.value, value.type));
    }
    if (isVariant(value)) return new WireVariant(value.signature, convert(value.value));
    return Object.fromEntries(
      Object.entries(value).map(([key, item]) => [convert(key) as string, convert(item)]),
    );
  }
  const body = types.map((type, index) => convert(values[index], type));
  return { signature: signatureOf(types), body, bytes };
}

/** The value must fit the type's signature. */
export function fromWire(value: unknown, type?: BusType): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (typeof value !== 'object' || value === null) return value;
  if (Buffer.isBuffer(value)) return [...value];
  if (value instanceof WireVariant) {
    return { signature: value.signature, value: fromWire(value.value) };
  }
  if (!Array.isArray(value)) {
    return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fromWire(item)]));
  }
  if (!type?.fields) return value.map((item) => fromWire(item, type?.item));
  return Object.fromEntries(
    type.fields.map((field, index) => [field.name, fromWire(value[index], field.type)]),
  );
}
