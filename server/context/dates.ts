import { MINUTE_MS } from '../support/dates.js';

const DATE = /^(\d{4})-(\d\d)-(\d\d)(?:T(.*))?$/;
const TIME = /^(\d\d)(?::?(\d\d)(?::?(\d\d)(?:\.(\d+))?)?)?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?$/;
const MAX_LENGTH = 64;

/** Reads NGSI's subset of ISO 8601. A time with no zone is in UTC. */
export function parseDateTime(text: string): number | undefined {
  const date = text.length > MAX_LENGTH ? null : DATE.exec(text);
  const time = date && TIME.exec(date[4] ?? '00');
  if (!time) return undefined;
  const [year, month, day] = date.slice(1, 4).map(Number) as [number, number, number];
  const [hour, minute, second, zoneHours, zoneMinutes] = [1, 2, 3, 6, 7].map((group) =>
    Number(time[group] ?? 0),
  ) as [number, number, number, number, number];
  const midnight = new Date(0);
  midnight.setUTCFullYear(year, month - 1, day);
  if (midnight.getUTCMonth() !== month - 1 || hour > 23 || minute > 59 || second > 59) {
    return undefined;
  }
  if (zoneHours > 14 || zoneMinutes > 59) return undefined;
  const zone = (time[5] === '-' ? -1 : 1) * (60 * zoneHours + zoneMinutes);
  const milliseconds = Number((time[4] ?? '').padEnd(3, '0').slice(0, 3));
  return (
    midnight.getTime() + (60 * hour + minute - zone) * MINUTE_MS + 1000 * second + milliseconds
  );
}
