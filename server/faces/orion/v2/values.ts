import type { Request, ServerRoute } from '@hapi/hapi';
import Joi from 'joi';
import type { AttributeValue, Json } from '../../../../db/context-records.js';
import { isDateType, named, NO_METADATA, parseNumber } from '../../../context/attributes.js';
import type { Broker } from '../../../context/broker.js';
import { badRequest } from '../../../context/errors.js';
import { checkedAttribute } from '../../../context/ngsi/values.js';
import { storedKey } from '../../../context/operations/draft.js';
import { placeOf } from '../../common/fiware-request.js';
import { attributeAt, ONE, writeOne } from './attributes.js';
import { acceptedType, contentTypeOf, JSON_TYPE, TEXT_TYPE } from './media.js';
import { parameterOf } from './parameters.js';
import { idOf, nameOf, TYPE } from './reading.js';
import { noContent, v2Route } from './route.js';

const WORDS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
]);

export function valueRoutes(broker: Broker): ServerRoute[] {
  return [
    v2Route({
      method: 'GET',
      path: `${ONE}/value`,
      description: 'The value of an attribute: an object or array as JSON, any other as text/plain',
      query: TYPE,
      speaksText: true,
      async handler(request, h) {
        const { type: valueType, value } = await attributeAt(broker, request);
        const isCompound = typeof value === 'object' && value !== null;
        const type = acceptedType(request, isCompound ? [JSON_TYPE, TEXT_TYPE] : [TEXT_TYPE]);
        const quote = isDateType(valueType) ? '' : '"';
        const text = typeof value === 'string' ? quote + value + quote : JSON.stringify(value);
        return h.response(text).type(type);
      },
    }),
    v2Route({
      method: 'PUT',
      path: `${ONE}/value`,
      description: 'Updates the value of an attribute, and keeps its type and metadata',
      query: { ...TYPE, options: '`forcedUpdate` counts as a change' },
      body: Joi.any().required().description('JSON; or as text/plain, a string in quotes'),
      speaksText: true,
      async handler(request, h) {
        const payload: unknown = request.payload;
        const isText = contentTypeOf(request) === TEXT_TYPE;
        const value = isText ? parseText(payload as string) : (payload as Json);
        const had = storedAttribute(broker, request);
        const given = { name: nameOf(request), type: had?.type, value };
        // The stored metadata can lift the ban on characters.
        const lifting = had?.metadata.filter(({ value }) => value === true) ?? [];
        const attribute = { ...checkedAttribute(given, lifting, {}), metadata: NO_METADATA };
        await writeOne(broker, request, attribute, { action: 'update', overrideMetadata: false });
        return noContent(h);
      },
    }),
  ];
}

function storedAttribute(broker: Broker, request: Request): AttributeValue | undefined {
  const given = { id: idOf(request), type: parameterOf(request, 'type') };
  const key = storedKey(broker, placeOf(request), given);
  return key && named(broker.entities.find(key)?.attributes, nameOf(request));
}

function parseText(body: string): Json {
  const text = body.trim();
  if (text.startsWith('"')) {
    if (text.length > 1 && text.endsWith('"')) return text.slice(1, -1);
    throw badRequest('Missing citation-mark at end of string');
  }
  const word = text.toLowerCase();
  const value = WORDS.has(word) ? WORDS.get(word) : parseNumber(text);
  if (value === undefined) throw badRequest('attribute value type not recognized');
  return value;
}
