import { InputError } from '../../../support/errors.js';
import type { Variant } from '../bus/objects.js';
import { type Dictionary, integer, readOptions, required, type Rule, textOf } from './options.js';

export const FULL = 255;

export interface Led {
  index: number;
  hasColor: boolean;
}

/** Red, green and blue; or one brightness. Each runs from 0 to `FULL`. */
export type Levels = readonly number[];

const LEVEL = integer(0, FULL);

const LED: Rule<Led> = {
  expected: 'one of 0 to 4, LED0 to LED4, S0, S1, A2, A3, A4',
  read(given) {
    const text = textOf(given) ?? '';
    if (!/^((LED)?[0-4]|S[01]|A[2-4])$/i.test(text)) return undefined;
    const index = Number(text.at(-1));
    return { index, hasColor: index < 2 };
  },
};

const COLOR: Rule<Levels> = {
  expected: `an array of three integers from 0 to ${FULL}`,
  read({ signature, value }) {
    if (!/^a\w$/.test(signature)) return undefined;
    const items = value as ArrayLike<unknown>;
    if (items.length !== 3) return undefined;
    const levels = Array.from(items, (item) =>
      LEVEL.read(
        signature === 'av' ? (item as Variant) : { signature: signature[1]!, value: item },
      ),
    );
    return levels.every((level) => level !== undefined) ? levels : undefined;
  },
};

export function ledNamedIn(given: Dictionary): Led {
  return required('led', readOptions(given, { led: LED }).led);
}

export function ledSettingIn(given: Dictionary): { led: Led; levels: Levels } {
  const { color, bright, ...options } = readOptions(given, {
    led: LED,
    color: COLOR,
    bright: LEVEL,
  });
  const led = required('led', options.led);
  if ((led.hasColor ? bright : color) !== undefined) {
    const [has, lacks] = led.hasColor ? ['color', 'bright'] : ['bright', 'color'];
    throw new InputError(`LED ${led.index} has "${has}", not "${lacks}"`);
  }
  return { led, levels: led.hasColor ? required('color', color) : [required('bright', bright)] };
}

export function colorText(levels: Levels): string {
  return `#${Buffer.from(levels).toString('hex').toUpperCase()}`;
}

export function colorIn(text: string): Levels | undefined {
  const digits = /^#?([0-9a-f]{6})$/i.exec(text.trim())?.[1];
  return digits === undefined ? undefined : [...Buffer.from(digits, 'hex')];
}

/** The faintest light stays a light. */
export function percentOf(level: number): number {
  return Math.max(Math.sign(level), Math.round((100 * level) / FULL));
}

export function levelOf(percent: number): number | undefined {
  return percent >= 0 && percent <= 100 ? Math.round((FULL * percent) / 100) : undefined;
}
