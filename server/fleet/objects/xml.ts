import type { ObjectDefinition } from '../../lwm2m/objects/definition.js';
import { InputError } from '../../support/errors.js';

/** Throws an `InputError`. The XML parser is loaded only where there is XML to read. */
export async function readObjectXml(
  byteCount: number,
  read: () => Buffer | Promise<Buffer>,
): Promise<ObjectDefinition[]> {
  const { MAX_OBJECT_XML_BYTES, parseObjectXml } = await import('../../lwm2m/objects/oma-xml.js');
  if (byteCount <= MAX_OBJECT_XML_BYTES) return parseObjectXml(await read());
  throw new InputError(`The XML is larger than ${MAX_OBJECT_XML_BYTES} bytes`);
}
