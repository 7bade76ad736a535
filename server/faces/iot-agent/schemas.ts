// The bodies of groups and devices. Unknown keys are kept, as the agent keeps them.
import Joi from 'joi';

const MAX_LIST_LENGTH = 250;
const MAX_METADATA = 50;
const MAX_DEVICES = 5000;
const MAX_GROUPS = 100;

const name = Joi.string()
  .max(256)
  .pattern(/[<>();'="]/, { invert: true })
  .messages({ 'string.pattern.invert.base': `{{#label}} may not hold < > ( ) ; ' = "` });

const metadata = Joi.object()
  .max(MAX_METADATA)
  .pattern(Joi.string(), Joi.object({ type: name, value: Joi.any() }));
const named = Joi.object({ name: name.required(), type: name.required(), metadata }).unknown();
const mapped = named.keys({
  object_id: Joi.string().max(256).description("The device's name for it, or a path"),
  expression: Joi.string(),
  skipValue: Joi.any().description('A value that is not sent; null by default'),
});
const onlyActive = Joi.forbidden().messages({
  'any.unknown': '{{#label}} is only for active attributes',
});
const provided = mapped.keys({ entity_name: onlyActive, entity_type: onlyActive });
const listOf = (item: Joi.Schema): Joi.Schema => Joi.array().max(MAX_LIST_LENGTH).items(item);

const shared = Joi.object({
  apikey: Joi.string().allow('').max(256),
  entity_type: name,
  attributes: listOf(mapped.keys({ entity_name: Joi.string(), entity_type: name })),
  lazy: listOf(provided),
  commands: listOf(provided.keys({ type: name.default('command') })),
  static_attributes: listOf(named.keys({ value: Joi.any() })),
  internal_attributes: Joi.any().description('Holds lwm2mResourceMapping'),
  timestamp: Joi.boolean(),
  expressionLanguage: Joi.any().description('jexl or legacy'),
  explicitAttrs: Joi.any().description('Stored, with no effect'),
  // The headers override these.
  service: Joi.any().strip(),
  subservice: Joi.any().strip(),
  service_path: Joi.any().strip(),
}).unknown();

const brokerHost = Joi.string().allow('').max(2048);

export const groupChange = shared.keys({
  resource: Joi.string().allow('').max(255).description('The path in front of /rd'),
  type: name.description('Stands for entity_type'),
  autoprovision: Joi.boolean(),
  entityNameExp: Joi.string().allow(''),
  cbHost: brokerHost.description('An outside Orion'),
  cbroker: brokerHost.description('Stands for cbHost'),
  trust: Joi.string()
    .allow('')
    .max(8192)
    .pattern(/^[ -~]+$/)
    .messages({ 'string.pattern.base': '{{#label}} must be printable ASCII' })
    .description('Sent to that Orion as X-Auth-Token'),
});

export const deviceChange = shared.keys({
  device_id: Joi.string().max(256).description('The endpoint name'),
  entity_name: name,
  // As an unknown key, the token would be stored and shown as it is.
  trust: Joi.forbidden().messages({ 'any.unknown': '{{#label}} is only for groups' }),
});

function batchOf(key: string, item: Joi.ObjectSchema, required: string[], max: number): Joi.Schema {
  const whole = item.fork(required, (schema) => schema.required());
  return Joi.object({ [key]: Joi.array().max(max).items(whole).required() })
    .unknown()
    .required();
}

export const newGroups = batchOf('services', groupChange, ['resource', 'apikey'], MAX_GROUPS);
export const newDevices = batchOf('devices', deviceChange, ['device_id'], MAX_DEVICES);

export const PAGE = {
  limit: Joi.number().integer().min(0).description('Without it, all'),
  offset: Joi.number().integer().min(0),
};
