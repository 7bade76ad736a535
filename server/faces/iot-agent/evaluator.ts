import { isDeepStrictEqual } from 'node:util';
import type { AttributeValue, Json } from '../../../db/context-records.js';
import { named } from '../../context/attributes.js';
import { checkLocations } from '../../context/filters/location.js';
import { ngsiName } from '../../context/ngsi/names.js';
import { messageOf } from '../../support/errors.js';
import type { Logger } from '../../support/logger.js';
import type { Value } from '../../support/values.js';
import type { Attribute } from './attribute.js';
import type { Device } from './devices.js';
import type { Variables } from './expressions/expression.js';
import { entityIdOf } from './names.js';
import type { DeviceRecord } from './records.js';
import { dateText, typed } from './values.js';

/** A resource's value, by the key of its target. */
export type Measured = (key: string) => Value | undefined;

/** What any expression sees of a device. */
export function deviceVariables(
  record: Pick<DeviceRecord, 'service' | 'servicePath' | 'endpoint' | 'entityType'> & {
    entityId?: string;
  },
  statics: readonly Pick<AttributeValue, 'name' | 'value'>[],
): Variables {
  return (name) => {
    if (name === 'id') return record.endpoint;
    if (name === 'type') return record.entityType;
    if (name === 'entity_name') return record.entityId;
    if (name === 'service') return record.service;
    return name === 'subservice' ? record.servicePath : named(statics, ngsiName(name))?.value;
  };
}

/** Gives attributes their values. A failure is logged, and drops that attribute alone. */
export class Evaluator {
  readonly #logger: Logger;

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  /** The device's profile is to be current. */
  variablesOf(device: Device, { inputs }: Attribute, measured: Measured): Variables {
    const others = deviceVariables(device.record, device.profile!.statics);
    return (name) => {
      const input = inputs.get(name);
      if (!input) return others(name);
      const value = measured(input.target.key) ?? device.known?.get(input.target.key);
      return value === undefined ? undefined : typed(value, input.kind);
    };
  }

  /** `undefined` where nothing is to be sent. */
  valueOf(device: Device, attribute: Attribute, measured: Measured): AttributeValue | undefined {
    const { name, type, metadata, expression, skipValue } = attribute;
    try {
      const raw = expression
        ? expression.evaluate(this.variablesOf(device, attribute, measured))
        : measured(attribute.target!.key);
      if (raw === undefined) return undefined;
      const result = expression ? raw : typed(raw, attribute.kind);
      if (isSkipped(result, skipValue)) return undefined;
      const value = attribute.isDate && result !== null ? dateText(result) : result;
      const given = { name, type, value, metadata };
      if (attribute.isLocation) checkLocations([given]);
      return given;
    } catch (error) {
      return this.drop(device, attribute, error);
    }
  }

  /** `undefined` where its expression fails. */
  entityIdOf(device: Device, attribute: Attribute, measured: Measured): string | undefined {
    const { entityId = device.record.entityId } = attribute;
    if (typeof entityId === 'string') return entityId;
    try {
      return entityIdOf(entityId.evaluate(this.variablesOf(device, attribute, measured)));
    } catch (error) {
      return this.drop(device, attribute, error);
    }
  }

  /** Only the first is a warning, or a fleet would flood the log. */
  drop({ record }: Device, attribute: Attribute, error: unknown): undefined {
    const { service, endpoint } = record;
    this.#logger[attribute.hasFailed ? 'debug' : 'warn'](
      { service, endpoint, attribute: attribute.name, reason: messageOf(error) },
      'An attribute is left out',
    );
    attribute.hasFailed = true;
    return undefined;
  }
}

function isSkipped(value: Json, skipValue: Json): boolean {
  return typeof value === 'object' ? isDeepStrictEqual(value, skipValue) : value === skipValue;
}
