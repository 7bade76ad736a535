// The fields that a time or a point adds, such as `year` in `TimeInstant__year`.
import type { Json, Metadatum } from '../../../../db/context-records.js';
import { isDateType, named } from '../../../context/attributes.js';
import { parseDateTime } from '../../../context/dates.js';
import { parsePair } from '../../../context/filters/geo/shape.js';
import { isObject } from '../../../context/ngsi/syntax.js';
import type { TimeZone } from '../../../support/dates.js';
import { toUtm } from './utm.js';

/** An attribute, or an item of its metadata. */
export type Item = Metadatum & { readonly metadata?: readonly Metadatum[] };

export function derivedFields(item: Item, zone: TimeZone): Record<string, Json> | undefined {
  const { name, type, value } = item;
  const isTime = isDateType(type) || type.endsWith(':ISO8601') || name === 'TimeInstant';
  const time = isTime && typeof value === 'string' ? parseDateTime(value) : undefined;
  if (time !== undefined) {
    return { ts: time, ...calendar(zone.wallTime(time), ''), ...calendar(time, 'UTC') };
  }
  const position = parsePair(pairOf(item));
  if (typeof position === 'string') return undefined;
  const [lon, lat] = position;
  return { lat, lon, ...toUtm(lat, lon) };
}

function calendar(wallTime: number, suffix: string): Record<string, number> {
  const date = new Date(wallTime);
  return {
    [`year${suffix}`]: date.getUTCFullYear(),
    [`month${suffix}`]: date.getUTCMonth() + 1,
    [`day${suffix}`]: date.getUTCDate(),
    [`hour${suffix}`]: date.getUTCHours(),
    [`minute${suffix}`]: date.getUTCMinutes(),
    [`second${suffix}`]: date.getUTCSeconds(),
  };
}

/** `latitude, longitude`; empty for what is no point. NGSI v1 marks a point by its metadata. */
function pairOf({ type, value, metadata }: Item): string {
  if (typeof value === 'string') {
    return type === 'geo:point' || named(metadata, 'location') ? value : '';
  }
  if (type !== 'geo:json' || !isObject(value) || value.type !== 'Point') return '';
  const [lon, lat] = Array.isArray(value.coordinates) ? value.coordinates : [];
  return typeof lat === 'number' && typeof lon === 'number' ? `${lat},${lon}` : '';
}
