// A position as the fields of NMEA 0183's GGA and RMC sentences.

export interface Position {
  /** Degrees; south and west are negative. */
  latitude: number;
  longitude: number;
  altitudeMetres?: number;
  metresPerSecond?: number;
  /** Epoch milliseconds. */
  time?: number;
}

export type Fields = Record<string, string>;

const STEPS_PER_MINUTE = 10_000;
const STEPS_PER_DEGREE = 60 * STEPS_PER_MINUTE;
const KNOTS_PER_METRE_PER_SECOND = 3600 / 1852;

const PLACE = 'latitude latitudeDir longitude longitudeDir';
const GGA = `utc ${PLACE} fix nsat hdop altitude altitudeUnit hog hogUnit dgpsLast dgpsId`;
const RMC = `utc status ${PLACE} spkn angle date magneticVar magneticVarDir fix`;

export function ggaFields(position: Position | undefined): Fields {
  const blank = blankFields('GGA', GGA);
  if (!position) return blank;
  const altitude = decimal(position.altitudeMetres, 1);
  return { ...blank, ...sharedFields(position), fix: '1', altitude, altitudeUnit: 'M' };
}

export function rmcFields(position: Position | undefined): Fields {
  const blank = blankFields('RMC', RMC);
  if (!position) return blank;
  const { metresPerSecond, time } = position;
  const spkn = decimal(metresPerSecond && metresPerSecond * KNOTS_PER_METRE_PER_SECOND, 2);
  const date = rearranged(time, '$<day>$<month>$<year>');
  return { ...blank, ...sharedFields(position), status: 'A', fix: 'A', spkn, date };
}

function blankFields(type: string, names: string): Fields {
  return { type, ...Object.fromEntries(names.split(' ').map((name) => [name, ''])) };
}

function sharedFields({ latitude, longitude, time }: Position): Fields {
  return {
    utc: rearranged(time, '$<hour>$<minute>$<second>'),
    latitude: degreesAndMinutes(latitude, 2),
    latitudeDir: isNegative(latitude) ? 'S' : 'N',
    longitude: degreesAndMinutes(longitude, 3),
    longitudeDir: isNegative(longitude) ? 'W' : 'E',
  };
}

const stepsOf = (degrees: number): number => Math.round(Math.abs(degrees) * STEPS_PER_DEGREE);

const isNegative = (degrees: number): boolean => degrees < 0 && stepsOf(degrees) > 0;

/** It is rounded before it is split, so that 59.99996 minutes carry into the degrees. */
function degreesAndMinutes(degrees: number, degreeDigits: number): string {
  const steps = stepsOf(degrees);
  const whole = String(Math.floor(steps / STEPS_PER_DEGREE));
  const minutes = ((steps % STEPS_PER_DEGREE) / STEPS_PER_MINUTE).toFixed(4);
  return whole.padStart(degreeDigits, '0') + minutes.padStart(7, '0');
}

/** Rounding twice takes the sign off a zero. */
function decimal(value: number | undefined, digits: number): string {
  return value === undefined ? '' : Number(value.toFixed(digits)).toFixed(digits);
}

const ISO_TIME =
  /^.*(?<year>\d\d)-(?<month>\d\d)-(?<day>\d\d)T(?<hour>\d\d):(?<minute>\d\d):(?<second>\d\d\.\d\d)\dZ$/;

function rearranged(time: number | undefined, template: string): string {
  return time === undefined ? '' : new Date(time).toISOString().replace(ISO_TIME, template);
}
