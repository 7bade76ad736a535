import type { EntityKey } from '../../../../db/context-records.js';
import type { JsonObject } from '../../../context/ngsi/syntax.js';
import { compilePattern } from '../../../context/pattern.js';
import { DAY_MS, MINUTE_MS, SECOND_MS } from '../../../support/dates.js';
import { InputError } from '../../../support/errors.js';
import { toNumber } from '../epl/operators.js';

const MIN_CHECK_MINUTES = 0.5;
const DEFAULT_MAX_SECONDS = (30 * DAY_MS) / SECOND_MS;
const TEXTS = ['attribute', 'id', 'idRegexp', 'type', 'reportIntervalAttr', 'maxTimeDetectionAttr'];
const NUMBERS = ['reportInterval', 'checkInterval', 'maxTimeDetection'];

/** A no-signal rule, ready to run. */
export interface Watch {
  readonly attribute: string;
  readonly checkIntervalMs: number;
  /** In seconds, as is `maxTimeDetection`. */
  readonly reportInterval: number;
  readonly maxTimeDetection: number;
  readonly reportIntervalAttr?: string;
  readonly maxTimeDetectionAttr?: string;
  readonly id?: string;
  readonly type?: string;
  readonly picks: (entity: Pick<EntityKey, 'id' | 'type'>) => boolean;
  readonly warning?: string;
}

/** Throws an `InputError` or a `ContextError`. */
export function compileWatch(given: JsonObject): Watch {
  const other = Object.keys(given).find((key) => !TEXTS.includes(key) && !NUMBERS.includes(key));
  if (other !== undefined) throw new InputError(`nosignal has no field "${other.slice(0, 100)}"`);
  const [attribute, id, idRegexp, type, reportIntervalAttr, maxTimeDetectionAttr] = TEXTS.map(
    (key) => {
      const value = given[key] ?? '';
      if (typeof value !== 'string') throw new InputError(`nosignal.${key} must be a string`);
      return value || undefined;
    },
  );
  function numberAt(key: string, least: number, unit: string, fallback?: number): number {
    const number = toNumber(given[key] ?? fallback ?? null);
    if (number !== null && number >= least) return number;
    throw new InputError(`nosignal.${key} must be a number of ${unit}, at least ${least}`);
  }

  if (!attribute) throw new InputError('nosignal.attribute is missing');
  if (!id === !idRegexp) throw new InputError('nosignal must have either id or idRegexp');
  const fitsId = idRegexp ? compilePattern(idRegexp, 'nosignal.idRegexp') : undefined;
  const reportInterval = numberAt('reportInterval', 0, 'seconds');
  const maxTimeDetection = numberAt('maxTimeDetection', 0, 'seconds', DEFAULT_MAX_SECONDS);
  const isIdle = maxTimeDetection <= reportInterval && !reportIntervalAttr && !maxTimeDetectionAttr;
  return {
    ...{ attribute, id, type, reportIntervalAttr, maxTimeDetectionAttr },
    checkIntervalMs: MINUTE_MS * numberAt('checkInterval', MIN_CHECK_MINUTES, 'minutes'),
    reportInterval,
    maxTimeDetection,
    ...(isIdle && {
      warning: `The rule never fires: reportInterval must be below maxTimeDetection, which is ${maxTimeDetection}`,
    }),
    picks: (entity) =>
      entity.type === (type ?? entity.type) && (fitsId ? fitsId(entity.id) : entity.id === id),
  };
}
