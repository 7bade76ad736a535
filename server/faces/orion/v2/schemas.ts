// For the OpenAPI document. The readers in server/context/ngsi check the bodies, in Orion's words.
import Joi from 'joi';

const typedValue = Joi.object({ type: Joi.string(), value: Joi.any() });

export const ATTRIBUTE = typedValue
  .keys({ metadata: Joi.object().pattern(/./, typedValue) })
  .required();

export const ATTRIBUTES = Joi.object().pattern(/./, ATTRIBUTE.optional()).required();

export const ENTITY = Joi.object({ id: Joi.string().required(), type: Joi.string() })
  .unknown()
  .description('Each further key is an attribute: {type, value, metadata}');
