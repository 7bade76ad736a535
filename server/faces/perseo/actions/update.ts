import type { Json } from '../../../../db/context-records.js';
import { parseDateTime } from '../../../context/dates.js';
import {
  checkedAttributeName,
  checkedName,
  type JsonObject,
} from '../../../context/ngsi/syntax.js';
import { readAttributes } from '../../../context/ngsi/v2-reader.js';
import { fillJson, fillText, hasMacro, type Values } from '../../../context/substitution.js';
import { InputError } from '../../../support/errors.js';
import type { SecretBox } from '../../../support/secret-box.js';
import { numberIn, objectOf, optionalText, requiredText } from './reading.js';
import type { ActionKind, Firing, StoredAction } from './types.js';
import { type Filter, fillFilter, readFilter } from './update-filter.js';

export const UPDATE_SCHEME = 'broker';

const ACTION_TYPES = ['append', 'update', 'delete'] as const;
const INLINE_KEYS = ['name', 'value', 'attrType'];
const TARGET_KEYS = ['id', 'type', 'isPattern', 'filter'];
const KEYS = ['attributes', ...INLINE_KEYS, ...TARGET_KEYS, 'actionType', 'version'];
const MAX_TIME_MS = 253_402_300_799_999;

/** What an update writes, with the attributes as in NGSI v2. */
export interface Write {
  actionType: (typeof ACTION_TYPES)[number];
  attributes: JsonObject;
  /** One of these two. */
  entity?: { id: string; type?: string };
  filter?: Filter;
}

/** The body of a delivery. It is on disk. */
export interface RuleUpdate extends Write {
  service: string;
  servicePath: string;
  account: string;
  correlator: string;
}

interface AttributeTemplate {
  name: string;
  type?: string;
  value?: Json;
  metadata?: Json;
}

export function updateKind(secrets: SecretBox): ActionKind {
  return {
    read({ parameters }) {
      templateOf(objectOf(parameters, 'parameters', KEYS));
      return { parameters };
    },
    messages(stored, firing) {
      const write = writeOf(stored, firing);
      const { id, service, servicePath, account } = firing.rule;
      const update = { ...write, service, servicePath, account, correlator: firing.correlator };
      // An entity whose device is slow holds up no other.
      const key = secrets.digest(
        `update ${service} ${servicePath} ${write.entity?.id ?? ` ${id}`}`,
      );
      const destination = { key, method: 'POST', url: `${UPDATE_SCHEME}://orion` };
      return [{ destination, body: JSON.stringify(update satisfies RuleUpdate) }];
    },
    preview: writeOf,
  };
}

function actionTypeOf(text: string): Write['actionType'] {
  const actionType = ACTION_TYPES.find((one) => one === text.toLowerCase());
  if (!actionType) throw new InputError('actionType must be APPEND, UPDATE or DELETE');
  return actionType;
}

function templateOf(parameters: JsonObject) {
  const { attributes: list, name, value, attrType, version, filter } = parameters;
  const isInline = INLINE_KEYS.some((key) => key in parameters);
  if (isInline && list) throw new InputError('Give attributes or one inline, not both');
  if (![1, 2].includes(numberIn(version ?? 2))) throw new InputError('version must be 1 or 2');
  if (![false, 'false'].includes((parameters.isPattern ?? false) as boolean | string)) {
    throw new InputError('isPattern must be false: for a pattern, give filter.idPattern');
  }
  const actionType = optionalText(parameters.actionType, 'actionType') ?? 'APPEND';
  const isRemoval = !hasMacro(actionType) && actionTypeOf(actionType) === 'delete';
  // Beside an inline attribute, `type` is that one's unless `attrType` is.
  const typesAttribute = isInline && attrType === undefined;
  const given = isInline ? [{ name, value, type: attrType ?? parameters.type }] : (list ?? []);
  if (!Array.isArray(given)) throw new InputError('attributes must be an array');
  if (given.length === 0 && !isRemoval) throw new InputError('attributes is missing');
  const id = nameTemplate(parameters.id, 'entity id');
  const type = typesAttribute ? undefined : nameTemplate(parameters.type, 'entity type');
  if (id && filter) throw new InputError('Give id or filter, not both');
  const attributes = given.map((one) => attributeOf(one, isRemoval));
  return { actionType, attributes, id, type, filter: filter ? readFilter(filter) : undefined };
}

function nameTemplate(given: Json | undefined, what: string): string | undefined {
  const text = optionalText(given, what);
  return text === undefined || hasMacro(text) ? text : checkedName(text, what);
}

function attributeOf(given: unknown, isRemoval: boolean): AttributeTemplate {
  const keys = ['name', 'value', 'type', 'metadata'];
  const { value, metadata, ...named } = objectOf(given, 'an attribute', keys);
  const name = requiredText(named.name, "An attribute's name");
  if (!hasMacro(name)) checkedAttributeName(name);
  if (value === undefined && !isRemoval && named.type !== 'None') {
    throw new InputError(`The attribute ${name} has no value`);
  }
  return { name, type: nameTemplate(named.type, 'attribute type'), value, metadata };
}

function writeOf({ parameters }: StoredAction, { values, entity }: Firing): Write {
  const template = templateOf(parameters);
  const fill = (text: string | undefined): string | undefined => text && fillText(text, values);
  const actionType = actionTypeOf(fill(template.actionType)!);
  const pairs = template.attributes.map((one): [string, Json] => [
    fill(one.name)!,
    actionType === 'delete' ? {} : filledAttribute(one, values),
  ]);
  const attributes = Object.fromEntries(pairs);
  // Refuses now what the broker would.
  readAttributes(attributes);
  const ownType = template.type && checkedName(fill(template.type), 'entity type');
  if (template.filter) {
    const filter = fillFilter(template.filter, values);
    const type = filter.typePattern ? undefined : (filter.type ?? ownType);
    return { actionType, filter: { ...filter, type }, attributes };
  }
  const id = fill(template.id) ?? entity.id;
  if (id === undefined) throw new InputError('The event has no id, and the update names none');
  const target = { id: checkedName(id, 'entity id'), type: ownType ?? entity.type };
  return { actionType, entity: target, attributes };
}

function filledAttribute(template: AttributeTemplate, values: Values): Json {
  const type = template.type && fillText(template.type, values);
  const given = fillJson(template.value ?? null, values);
  const value = converted(given, type);
  if (value === undefined) {
    const shown = JSON.stringify(given).slice(0, 100);
    throw new InputError(`The value of ${template.name} is no ${type}: ${shown}`);
  }
  const { metadata } = template;
  return {
    ...(type && { type }),
    value,
    ...(metadata ? { metadata: fillJson(metadata, values) } : {}),
  };
}

/** `undefined` where the value cannot be of that type. */
function converted(value: Json, type: string | undefined): Json | undefined {
  if (value === null || type === 'None') return null;
  const text = typeof value === 'string' ? value : JSON.stringify(value);
  const number = numberIn(value);
  switch (type) {
    case 'Text':
      return text;
    case 'Number':
      return Number.isFinite(number) ? number : undefined;
    case 'Boolean':
      return /^(true|false|1|0)$/i.test(text) ? /^[t1]/i.test(text) : undefined;
    case 'DateTime': {
      const time = Number.isNaN(number) ? parseDateTime(text) : number;
      return Math.abs(time ?? NaN) <= MAX_TIME_MS ? new Date(time!).toISOString() : undefined;
    }
    default:
      return value;
  }
}
