import { InputError } from '../../../support/errors.js';
import type { Variant } from '../bus/objects.js';

/** An `a{sv}`. */
export type Dictionary = Readonly<Record<string, Variant>>;

/** What one key of a dictionary takes. */
export interface Rule<Value> {
  /** Ends the sentence "… must be". */
  expected: string;
  /** Gives `undefined` for what does not fit. */
  read(given: Variant): Value | undefined;
}

export type Rules = Readonly<Record<string, Rule<unknown>>>;
export type Options<Of extends Rules> = { [Key in keyof Of]?: ReturnType<Of[Key]['read']> };

const INTEGER_SIGNATURE = /^[ynqiuxt]$/;
const MAX_SHOWN_NAME = 24;

/** No error repeats a value, as that may be a key. */
export function readOptions<Of extends Rules>(given: Dictionary, rules: Of): Options<Of> {
  const entries = Object.entries(given).map(([name, variant]) => {
    if (!Object.hasOwn(rules, name)) throw unknownOption(name, Object.keys(rules));
    return [name, readOption(name, variant, rules[name]!)];
  });
  return Object.fromEntries(entries) as Options<Of>;
}

export function unknownOption(name: string, known: readonly string[]): InputError {
  const shown = JSON.stringify(name.slice(0, MAX_SHOWN_NAME));
  return new InputError(`${shown} is not known; there are ${known.join(', ')}`);
}

export function readOption<Value>(name: string, given: Variant, rule: Rule<Value>): Value {
  const value = rule.read(given);
  if (value === undefined) throw new InputError(`"${name}" must be ${rule.expected}`);
  return value;
}

export function required<Value>(name: string, value: Value | undefined): Value {
  if (value === undefined) throw new InputError(`"${name}" is required`);
  return value;
}

/** A string, or the digits of an integer of any D-Bus type. */
export function textOf({ signature, value }: Variant): string | undefined {
  return signature === 's' || INTEGER_SIGNATURE.test(signature) ? String(value) : undefined;
}

export const BOOLEAN: Rule<boolean> = {
  expected: 'a boolean',
  read: ({ signature, value }) => (signature === 'b' ? (value as boolean) : undefined),
};

export function integer(min: number, max: number): Rule<number> {
  return {
    expected: `an integer from ${min} to ${max}`,
    read({ signature, value }) {
      const number = INTEGER_SIGNATURE.test(signature) ? Number(value) : NaN;
      return number >= min && number <= max ? number : undefined;
    },
  };
}

/** In any letter case, and a number also as its digits. Gives the choice as it is spelt here. */
export function oneOf<const Choice extends string | number>(...choices: Choice[]): Rule<Choice> {
  return {
    expected: `one of ${choices.join(', ')}`,
    read(given) {
      const text = textOf(given)?.toLowerCase();
      return choices.find((choice) => String(choice).toLowerCase() === text);
    },
  };
}

export function matching(pattern: RegExp, expected: string): Rule<string> {
  return {
    expected,
    read: ({ signature, value }) =>
      signature === 's' && pattern.test(value as string) ? (value as string) : undefined,
  };
}

/** Every number becomes an `i`. */
export function dictionaryOf(
  values: Readonly<Record<string, string | number | boolean>>,
): Dictionary {
  const entries = Object.entries(values).map(([name, value]): [string, Variant] => {
    const signature = typeof value === 'string' ? 's' : typeof value === 'number' ? 'i' : 'b';
    return [name, { signature, value }];
  });
  return Object.fromEntries(entries);
}
