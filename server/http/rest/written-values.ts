// Values in the bodies of writes, as readings. Everything here throws an `InputError`.
import Joi from 'joi';
import type { ClientModel } from '../../lwm2m/objects/definition.js';
import { comparePaths, formatPath, isWithin, type Path } from '../../lwm2m/path.js';
import type { Reading } from '../../lwm2m/reading.js';
import { readingsFromUser } from '../../lwm2m/user-value.js';
import { InputError } from '../../support/errors.js';
import { RESOURCE_TYPES, type ResourceType } from '../../support/values.js';
import { idSchema, oneOf } from '../schemas.js';

export const MAX_VALUES = 1000;

export interface GivenValue {
  value: unknown;
  type?: ResourceType;
}

export interface GivenResource extends GivenValue {
  id: number;
}

export const VALUE_FIELDS = {
  value: Joi.any()
    .required()
    .description('For a multi-instance resource, an object by instance id'),
  type: oneOf(...RESOURCE_TYPES).description('For a resource that has no definition'),
};

export const resourcesSchema = Joi.array()
  .max(MAX_VALUES)
  .items(Joi.object({ id: idSchema.required(), ...VALUE_FIELDS }));

export function readingsOf(
  model: ClientModel,
  values: readonly (GivenValue & { path: Path })[],
): Reading[] {
  const paths = values.map(({ path }) => path).sort(comparePaths);
  const twice = paths.find((path, index) => index > 0 && isWithin(path, paths[index - 1]!));
  if (twice) throw new InputError(`The body gives ${formatPath(twice)} twice`);
  return values.flatMap(({ path, value, type }) =>
    readingsFromUser(path, value, model.resource(path[0]!, path[2]!), type),
  );
}

export function instanceReadings(
  model: ClientModel,
  instance: Path,
  resources: readonly GivenResource[],
): Reading[] {
  return readingsOf(
    model,
    resources.map((resource) => ({ ...resource, path: [...instance, resource.id] })),
  );
}
