const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const NOT_FINITE = /^(?:([+-]?)inf(?:inity)?|[+-]?nan)$/i;

/** Room for the largest and the smallest double, written out in full. */
const MAX_NUMBER_CHARACTERS = 400;

/** Reads a decimal. A whole number of up to 64 bits that a double would round is a `bigint`. */
export function parseNumber(text: string): number | bigint | undefined {
  if (text.length > MAX_NUMBER_CHARACTERS) return undefined;
  if (!DECIMAL.test(text)) {
    const match = NOT_FINITE.exec(text);
    if (!match) return undefined;
    return match[1] === undefined ? NaN : Number(`${match[1]}Infinity`);
  }
  const value = Number(text);
  if (!Number.isFinite(value)) return undefined;
  if (!isBeyondDouble(value)) return value;
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL.exec(text)!;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return digits * scale;
  return digits % scale === 0n ? digits / scale : value;
}

/** Whether a double of this size may be a rounded 64-bit integer. */
export function isBeyondDouble(value: number): boolean {
  const size = Math.abs(value);
  return size > Number.MAX_SAFE_INTEGER && size <= 2 ** 64;
}

/** The shortest decimal that gives a 4-byte float back: 21.6 for 21.600000381469727. */
export function shortestFloat32(value: number): number {
  if (!Number.isFinite(value) || (Number.isInteger(value) && Math.abs(value) <= 2 ** 24))
    return value;
  // Six digits always survive a normal float, so a shorter decimal shows as trailing zeros.
  for (let digits = Math.abs(value) < 2 ** -126 ? 1 : 6; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

/** A number with no exponent, which the text parsers of small devices lack. */
export function plainDecimal(value: number): string {
  const match = /^(-?)(\d)\.?(\d*)e([+-]\d+)$/.exec(String(value));
  if (!match) return String(value);
  const [, sign, first, rest] = match;
  const exponent = Number(match[4]);
  const digits = `${first}${rest}`;
  return exponent < 0
    ? `${sign}0.${'0'.repeat(-exponent - 1)}${digits}`
    : `${sign}${digits.padEnd(exponent + 1, '0')}`;
}
