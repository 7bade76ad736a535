export type Quantity = 'temperature' | 'humidity' | 'pressure';

type Conversion = readonly [spellings: readonly string[], convert: (value: number) => number];

const DECIMALS = 6;

/** Drops what binary arithmetic adds: 300 K are 26.85 °C, not 26.850000000000023. */
const tidy = (value: number): number => Number(value.toFixed(DECIMALS));
const same = (value: number): number => value;

// SenML's names (RFC 8428 §12.1, RFC 8798) and the usual symbols, in lower case.
const CONVERSIONS: Record<Quantity, readonly Conversion[]> = {
  temperature: [
    [['', 'cel', 'c', '°c', 'degc', 'celsius'], same],
    [['k', 'kelvin'], (value) => tidy(value - 273.15)],
    [['far', 'f', '°f', 'degf', '[degf]', 'fahrenheit'], (value) => tidy((value - 32) / 1.8)],
  ],
  humidity: [[['', '%', '%rh', '/100'], same]],
  pressure: [
    [['', 'pa'], same],
    [['hpa', 'mbar'], (value) => tidy(value * 100)],
    [['kpa'], (value) => tidy(value * 1000)],
    [['bar'], (value) => tidy(value * 100_000)],
  ],
};

/** To °C, % or Pa, which a value with no unit is taken to be in. `undefined` for an unknown unit. */
export function inShieldUnit(quantity: Quantity, value: number, unit: string): number | undefined {
  const spelling = unit.replaceAll(/\s/g, '').toLowerCase();
  return CONVERSIONS[quantity].find(([spellings]) => spellings.includes(spelling))?.[1](value);
}
