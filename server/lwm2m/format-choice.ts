// Which content formats a request tries, and in which order.
import { canCarry, canonicalFormat } from './codecs/index.js';
import { ContentFormat } from './codecs/codec.js';
import type { ClientModel } from './objects/definition.js';
import type { Path } from './path.js';
import type { Reading } from './reading.js';
import type { Registration } from './registration.js';

const { text, opaque, cbor, tlv, json, senmlJson, senmlCbor, lwm2mCbor } = ContentFormat;

/** Devices often take other formats for one value than for several. */
export type FormatUse = `${'read' | 'write'}-${'value' | 'values' | 'composite'}`;

/** `any` sends no Accept option, and leaves the format to the device. */
export type Choice = number | 'any';

/** The numbers that clients of the drafts before 1.0 know for TLV, text and JSON. */
const DRAFT_FORMATS = [1542, 1541, 1543];

const ORDER_IN_1_0 = [tlv, text, opaque, json, senmlCbor, senmlJson, cbor, ...DRAFT_FORMATS];
const ORDER_FROM_1_1 = [senmlCbor, senmlJson, tlv, lwm2mCbor, text, opaque, cbor, json];
export const COMPOSITE_READS: readonly number[] = [senmlCbor, senmlJson, lwm2mCbor];

export interface FormatNeed {
  /** The root for a composite operation. */
  path: Path;
  model: ClientModel;
  /** What is to be written; absent for a read. */
  readings?: readonly Reading[];
}

export interface FormatChoices {
  use: FormatUse;
  choices: Choice[];
}

export function chooseFormats(registration: Registration, need: FormatNeed): FormatChoices {
  const { path, model, readings } = need;
  const definition = path.length >= 3 ? model.resource(path[0]!, path[2]!) : undefined;
  const carries = (format: number): boolean =>
    canCarry(canonicalFormat(format), path, readings, model);
  const isOneValue = path.length >= 3 && (carries(text) || carries(opaque));
  const size = path.length === 0 ? 'composite' : isOneValue ? 'value' : 'values';
  const use: FormatUse = `${readings ? 'write' : 'read'}-${size}`;

  const usual = registration.version === '1.0' ? ORDER_IN_1_0 : ORDER_FROM_1_1;
  const announced = registration.links.contentFormats;
  const order = [...usual, ...DRAFT_FORMATS].filter((format) => announced.includes(format));
  order.push(...usual);
  const working = registration.workingFormats?.[use];
  if (typeof working === 'number') order.unshift(working);
  // TLV holds no types: with no definition, text says more, and cannot be mistaken.
  if (!definition && isOneValue && canonicalFormat(order[0]!) === tlv) order.unshift(text);
  // Bytes travel as they are, which a firmware image depends on.
  if (isOneValue && (readings?.[0] ?? definition)?.type === 'OPAQUE') order.unshift(opaque);

  const choices: Choice[] = [...new Set(order)].filter(
    use === 'read-composite' ? (format) => COMPOSITE_READS.includes(format) : carries,
  );
  if (!readings && size !== 'composite') {
    choices.splice(working !== 'any' ? 3 : choices[0] === opaque ? 1 : 0, 0, 'any');
  }
  return { use, choices };
}
