import { excerpt } from '../../../lwm2m/codecs/codec.js';
import { formatPath } from '../../../lwm2m/path.js';
import { NotFoundError } from '../../../support/errors.js';
import type { BusObject, Variant } from '../bus/objects.js';
import { numberIn, type Resources, type ShieldClient } from './client.js';
import { ggaFields, type Position, rmcFields } from './nmea.js';
import { type Dictionary, dictionaryOf, integer, oneOf, readOptions, required } from './options.js';
import { inShieldUnit, type Quantity } from './units.js';

type Members = BusObject['members'];

const LOCATION = [6, 0];
const ANALOG_INPUT = 3202;
const ANALOG_VALUE = 5600;
const SENSOR_VALUE = 5700;
const SENSOR_UNITS = 5701;

const SENSORS: readonly (readonly [Quantity, number])[] = [
  ['temperature', 3303],
  ['humidity', 3304],
  ['pressure', 3315],
];

const ADC_RULES = {
  channel: integer(1, 4),
  mode: oneOf('one_shoot', 'continuous'),
  resolution: oneOf(12, 14, 16, 18),
  pga: oneOf(1, 2, 4, 8),
};

const double = (value: number): Variant => ({ signature: 'd', value });

export function gpsMembers(client: ShieldClient): Members {
  let position: Position | undefined;
  return {
    async updateGPS(): Promise<void> {
      position = positionIn(await client.read(LOCATION));
    },
    getLastGGA: () => dictionaryOf(ggaFields(position)),
    getLastRMC: () => dictionaryOf(rmcFields(position)),
  };
}

function positionIn(resources: Resources): Position {
  const degrees = (id: number, limit: number): number => {
    const value = numberIn(resources, LOCATION, id);
    if (Math.abs(value) <= limit) return value;
    throw new Error(`${formatPath([...LOCATION, id])} is ${value}, beyond ±${limit} degrees`);
  };
  const finite = (value: unknown): number | undefined =>
    Number.isFinite(value) ? (value as number) : undefined;
  const time = resources.get(5);
  return {
    latitude: degrees(0, 90),
    longitude: degrees(1, 180),
    altitudeMetres: finite(resources.get(2)),
    metresPerSecond: finite(resources.get(6)),
    time: typeof time === 'string' ? finite(Date.parse(time)) : undefined,
  };
}

export function adcMembers(client: ShieldClient): Members {
  return {
    async readADC(given: Dictionary): Promise<Dictionary> {
      const options = readOptions(given, ADC_RULES);
      const channel = required('channel', options.channel);
      const instance = [ANALOG_INPUT, channel - 1] as const;
      const path = [...instance, ANALOG_VALUE] as const;
      const resources = await (options.mode === 'continuous'
        ? client.observed(path)
        : client.read(path));
      return {
        ...dictionaryOf({ channel }),
        value: double(numberIn(resources, instance, ANALOG_VALUE)),
      };
    },
  };
}

export function atmosphereMembers(client: ShieldClient): Members {
  async function measure(quantity: Quantity, instance: number[]): Promise<[Quantity, Variant]> {
    const resources = await client.read(instance);
    const given = resources.get(SENSOR_UNITS) ?? '';
    const unit = typeof given === 'string' ? given : JSON.stringify(given);
    const measured = numberIn(resources, instance, SENSOR_VALUE);
    const value = inShieldUnit(quantity, measured, unit);
    if (value !== undefined) return [quantity, double(value)];
    const shown = excerpt(unit);
    throw new Error(`The ${quantity} of ${formatPath(instance)} is in the unknown unit ${shown}`);
  }

  return {
    async readAtmosphericSensor(): Promise<Dictionary> {
      const readings = SENSORS.flatMap(([quantity, objectId]) => {
        const lowest = client.lowestInstance(objectId);
        return lowest === undefined ? [] : [measure(quantity, [objectId, lowest])];
      });
      if (readings.length === 0)
        throw new NotFoundError('The client has none of /3303, /3304 and /3315');
      return Object.fromEntries(await Promise.all(readings));
    },
  };
}
