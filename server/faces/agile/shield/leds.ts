import { formatPath, type Path } from '../../../lwm2m/path.js';
import type { Reading } from '../../../lwm2m/reading.js';
import { NotFoundError } from '../../../support/errors.js';
import type { BusObject } from '../bus/objects.js';
import { numberIn, type Resources, type ShieldClient } from './client.js';
import {
  colorIn,
  colorText,
  FULL,
  type Led,
  ledNamedIn,
  ledSettingIn,
  levelOf,
  type Levels,
  percentOf,
} from './led-settings.js';
import type { Dictionary } from './options.js';

const LIGHT_CONTROL = 3311;
const COLOUR = 5706;
const ON_OFF = 5850;
const DIMMER = 5851;
const DIGITAL_OUTPUT = 3201;
const OUTPUT_STATE = 5550;

export function ledMembers(client: ShieldClient): BusObject['members'] {
  function instanceOf({ index }: Led): Path {
    const found = client.firstOf([LIGHT_CONTROL, index], [DIGITAL_OUTPUT, index]);
    if (found) return found;
    throw new NotFoundError(`The client has neither /3311/${index} nor /3201/${index}`);
  }

  return {
    async getLedStatus(given: Dictionary): Promise<Dictionary> {
      const led = ledNamedIn(given);
      const instance = instanceOf(led);
      const levels = levelsIn(await client.read(instance), instance, led);
      return led.hasColor
        ? { led: given.led!, color: { signature: 'ai', value: levels } }
        : { led: given.led!, bright: { signature: 'i', value: levels[0] } };
    },
    async setLedStatus(given: Dictionary): Promise<void> {
      const { led, levels } = ledSettingIn(given);
      const instance = instanceOf(led);
      await client.write(readingsFor(instance, led, levels));
    },
  };
}

function readingsFor(instance: Path, { hasColor }: Led, levels: Levels): Reading[] {
  const isOn = levels.some((level) => level > 0);
  if (instance[0] === DIGITAL_OUTPUT) {
    return [{ path: [...instance, OUTPUT_STATE], type: 'BOOLEAN', value: isOn }];
  }
  const light: Reading = hasColor
    ? { path: [...instance, COLOUR], type: 'STRING', value: colorText(levels) }
    : { path: [...instance, DIMMER], type: 'INTEGER', value: percentOf(levels[0]!) };
  return [light, { path: [...instance, ON_OFF], type: 'BOOLEAN', value: isOn }];
}

function levelsIn(resources: Resources, instance: Path, { hasColor }: Led): Levels {
  const refuse = (id: number, expected: string): never => {
    throw new Error(`${formatPath([...instance, id])} holds no ${expected}`);
  };
  const switchId = instance[0] === DIGITAL_OUTPUT ? OUTPUT_STATE : ON_OFF;
  const isOn = resources.get(switchId);
  if (typeof isOn !== 'boolean') refuse(switchId, 'boolean');
  if (!isOn || switchId === OUTPUT_STATE)
    return Array<number>(hasColor ? 3 : 1).fill(isOn ? FULL : 0);
  if (!hasColor)
    return [levelOf(numberIn(resources, instance, DIMMER)) ?? refuse(DIMMER, 'percentage')];
  const text = resources.get(COLOUR);
  return colorIn(typeof text === 'string' ? text : '') ?? refuse(COLOUR, 'colour as #RRGGBB');
}
