import { isUtf8 } from 'node:buffer';
import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { InputError, messageOf } from '../../support/errors.js';
import { decodeText } from '../../support/text-file.js';
import { RESOURCE_TYPES, type ResourceType } from '../../support/values.js';
import { excerpt } from '../codecs/codec.js';
import { MAX_ID } from '../path.js';
import { withBuiltInSecrets } from './built-in.js';
import { type ObjectDefinition, OPERATIONS, type ResourceDefinition } from './definition.js';

export const MAX_OBJECT_XML_BYTES = 1024 * 1024;

const MAX_XML_NESTING = 32;

/** Its children by lower-case name, its attributes under `@name`, its text under `#text`. */
type Element = Record<string, unknown>;

const parser = new XMLParser({
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  removeNSPrefix: true,
  transformTagName: (name) => name.toLowerCase(),
  transformAttributeName: (name) => name.toLowerCase(),
  // Else the version 1.0 becomes the number 1.
  parseTagValue: false,
  trimValues: false,
  // Also turns on character references such as &#176;.
  htmlEntities: true,
  alwaysCreateTextNode: true,
  isArray: (_name, _path, _isLeaf, isAttribute) => !isAttribute,
  maxNestedTags: MAX_XML_NESTING,
});

const TYPES = new Map<string, ResourceType>([
  ...RESOURCE_TYPES.map((type) => [lettersOf(type), type] as const),
  ['OBJECTLINK', 'OBJLNK'],
  ['CORELINK', 'CORELNK'],
]);

/** Reads the objects of a file in OMA's format. Throws an `InputError` that names the element. */
export function parseObjectXml(bytes: Buffer): ObjectDefinition[] {
  if (bytes.length > MAX_OBJECT_XML_BYTES) {
    throw new InputError(`The XML is larger than ${MAX_OBJECT_XML_BYTES} bytes`);
  }
  const document = parseXml(decodeXml(bytes));
  const objects = children(document, 'LWM2M').flatMap((root) => children(root, 'Object'));
  if (objects.length === 0) throw new InputError('The XML has no <Object> within <LWM2M>');
  return objects.map((object) => withBuiltInSecrets(readObject(object)));
}

/** Valid UTF-8 outranks the declaration, which an editor leaves as it was when it converts a file. */
function decodeXml(bytes: Buffer): string {
  const declaration = /^\s*<\?xml[^>]*encoding\s*=\s*["']\s*([\w.:-]+)/i;
  const declared = declaration.exec(bytes.toString('latin1', 0, 256))?.[1];
  if (!declared || /^utf/i.test(declared) || isUtf8(bytes)) return decodeText(bytes);
  try {
    return new TextDecoder(declared, { fatal: true }).decode(bytes);
  } catch {
    throw new InputError(`The XML cannot be read as the declared ${declared}; save it as UTF-8`);
  }
}

function parseXml(text: string): Element {
  if (/<!DOCTYPE/i.test(text) && /<!ENTITY/i.test(text)) {
    throw new InputError('The XML declares entities in its DOCTYPE, which is refused');
  }
  const xml = text.trim();
  const verdict = XMLValidator.validate(xml);
  if (verdict !== true) {
    const skippedLines = text.slice(0, text.indexOf(xml)).split('\n').length - 1;
    const { line, msg } = verdict.err;
    throw new InputError(`The XML is faulty in line ${line + skippedLines}: ${msg.slice(0, 200)}`);
  }
  try {
    return parser.parse(xml) as Element;
  } catch (error) {
    throw new InputError(`The XML is faulty: ${messageOf(error).slice(0, 200)}`);
  }
}

function readObject(object: Element): ObjectDefinition {
  const id = readId(textOf(object, 'ObjectID'), '<ObjectID>');
  const where = `object ${id}`;
  const resources = new Map<number, ResourceDefinition>();
  const mandatory: number[] = [];
  for (const item of children(object, 'Resources').flatMap((list) => children(list, 'Item'))) {
    const resource = readResource(item, where);
    if (resources.has(resource.id)) {
      throw new InputError(`<Item ID="${resource.id}"> stands twice in ${where}`);
    }
    resources.set(resource.id, resource);
    if (lettersOf(textOf(item, 'Mandatory')) === 'MANDATORY') mandatory.push(resource.id);
  }
  return {
    id,
    name: readName(object, where),
    version: readVersion(object, where),
    multiple: readMultiple(object, where),
    ...(mandatory.length > 0 && { firstMandatory: Math.min(...mandatory), mandatory }),
    resources,
  };
}

function readResource(item: Element, object: string): ResourceDefinition {
  const id = readId(clean(item['@id']), `The ID of an <Item> of ${object}`);
  const where = `resource ${id} of ${object}`;
  const operations = readOperations(item, where);
  const type = operations === 'E' ? undefined : readType(item, where);
  const units = textOf(item, 'Units');
  return {
    id,
    name: readName(item, where),
    ...(type && { type }),
    operations,
    multiple: readMultiple(item, where),
    ...(units && { units }),
  };
}

function readId(text: string, what: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MAX_ID) return Number(text);
  throw refusal(what, `a number from 0 to ${MAX_ID}`, text);
}

function readName(element: Element, where: string): string {
  const name = textOf(element, 'Name');
  if (name === '') throw new InputError(`<Name> of ${where} is missing or empty`);
  return name;
}

function readVersion(object: Element, where: string): string {
  const text = textOf(object, 'ObjectVersion') || '1.0';
  const match = /^(\d{1,4})(?:\.(\d{1,4}))?$/.exec(text);
  if (!match) throw refusal(`<ObjectVersion> of ${where}`, 'major.minor, such as 1.1', text);
  return `${Number(match[1])}.${Number(match[2] ?? 0)}`;
}

function readMultiple(element: Element, where: string): boolean {
  const text = textOf(element, 'MultipleInstances');
  if (/^(single|multiple|)$/i.test(text)) return lettersOf(text) === 'MULTIPLE';
  throw refusal(`<MultipleInstances> of ${where}`, 'Single or Multiple', text);
}

function readOperations(item: Element, where: string): ResourceDefinition['operations'] {
  const text = textOf(item, 'Operations');
  const letters = [...lettersOf(text).replace('NONE', '')].sort().join('');
  const operations = OPERATIONS.find((known) => known === letters);
  if (operations !== undefined) return operations;
  throw refusal(`<Operations> of ${where}`, 'R, W, RW, E or empty', text);
}

function readType(item: Element, where: string): ResourceType | undefined {
  const text = textOf(item, 'Type');
  const type = TYPES.get(lettersOf(text));
  if (type) return type;
  // OMA's schema allows an empty type, and its registry has one on a resource with a value.
  if (text === '' && children(item, 'Type').length > 0) return undefined;
  const expected =
    'String, Integer, Unsigned Integer, Float, Boolean, Opaque, Time, Objlnk or Corelnk';
  throw refusal(`<Type> of ${where}`, expected, text);
}

function children(element: Element, name: string): Element[] {
  return (element[name.toLowerCase()] as Element[] | undefined) ?? [];
}

function textOf(element: Element, name: string): string {
  return clean(children(element, name)[0]?.['#text']);
}

function clean(text: unknown): string {
  return typeof text === 'string' ? text.replace(/\s+/g, ' ').trim() : '';
}

function lettersOf(text: string): string {
  return text.toUpperCase().replace(/[\s_,/-]/g, '');
}

function refusal(what: string, expected: string, found: string): InputError {
  return new InputError(
    `${what} must be ${expected}, but is ${found ? excerpt(found) : 'missing'}`,
  );
}
