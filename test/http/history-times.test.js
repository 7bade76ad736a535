import fc from 'fast-check';
import t from 'tap';
import { parseTime } from '#dist/server/http/history/time-text.js';
import { homardDate, TimeZone } from '#dist/server/support/dates.js';

const madrid = new TimeZone('Europe/Madrid');
const MOMENT = Date.UTC(2026, 2, 22, 13, 15);
const MIDNIGHT = Date.UTC(2026, 2, 21, 23);
const HOUR_MS = 3_600_000;

function reads(t, texts, first, lengthMs) {
  for (const text of texts) {
    t.strictSame(parseTime(text, madrid), { first, last: first + lengthMs - 1 }, text);
  }
}

t.test('reads epoch times and ISO 8601 as one millisecond', async (t) => {
  const texts = [
    `${MOMENT}`,
    ` ${MOMENT / 1000} `,
    '2026-03-22T13:15:00Z',
    '2026-03-22t13:15z',
    '2026-03-22T13:15:00.000000Z',
    '20260322T131500Z',
    '2026-03-22T15:15:00+02:00',
    '2026-03-22T15:15:00 02:00',
    '2026-03-22 15:15:00  0200',
    '2026-03-22T09:45-03:30',
    '2026-03-22 13:15 UTC',
    '2026-03-22 14:15',
    '2026/3/22 2:15 pm',
    '22/03/2026 14:15',
    '3/22/2026, 2:15:00 PM',
  ];
  reads(t, texts, MOMENT, 1);
  reads(t, [`${MOMENT / 1000}.5`, '2026-03-22T13:15:00,5Z'], MOMENT + 500, 1);
  reads(t, ['2026-03-21T24:00'], MIDNIGHT, 1);
  reads(t, ['99999999999'], 99_999_999_999_000, 1);
  reads(t, ['100000000000'], 100_000_000_000, 1);
});

t.test('reads the printed spelling as all of its second, or its minute', async (t) => {
  const texts = [
    'Mar 22, 2026 2:15:00 PM',
    'Mar 22, 2026, 2:15:00\u202fPM',
    'march 22nd 2026 at 14:15:00',
    'Sun, 22 Mar 2026 13:15:00 GMT',
    'Sun Mar 22 2026 14:15:00 GMT+0100',
  ];
  reads(t, texts, MOMENT, 1000);
  reads(t, ['mar 22, 2026 2:15pm', '22 Mar 2026 2:15 p.m.'], MOMENT, 60_000);
  reads(t, ['Mar 22, 2026 12:00:00 AM'], MIDNIGHT, 1000);
});

t.test('reads a bare date as all of that day in the zone', async (t) => {
  reads(t, ['2026-03-22', 'Mar 22, 2026', '22.3.2026', '22-MAR-2026'], MIDNIGHT, 24 * HOUR_MS);
  reads(t, ['2026-03-29'], Date.UTC(2026, 2, 28, 23), 23 * HOUR_MS);
  reads(t, ['03/03/2026'], Date.UTC(2026, 2, 2, 23), 24 * HOUR_MS);
});

t.test('reads a time of the repeated hour as reaching over both', async (t) => {
  reads(t, ['2026-10-25T02:30'], Date.UTC(2026, 9, 25, 0, 30), HOUR_MS + 1);
});

t.test('says why a text is no time', async (t) => {
  const cases = {
    '03/04/2026': /ambiguous.*write 2026-04-03 or 2026-03-04/,
    20260302: /ambiguous.*write 2026-03-02/,
    '2026-02-29': /calendar/,
    '13/13/2026': /calendar/,
    '2026-03-02T24:01': /no clock/,
    '2026-03-02T09:60': /no clock/,
    'Mar 2, 2026 13:00 PM': /no clock/,
    '2026-03-02T09:15+25:00': /offset/,
    'Marzo 2, 2026': /"marzo"/,
    1772442900000000000: /too large/,
    '2026-03-02 9 10': /not a time/,
    '2026-03-02 09:15 CET': /not a time/,
    yesterday: /not a time/,
  };
  for (const [text, message] of Object.entries(cases)) {
    t.throws(() => parseTime(text, madrid), { name: 'InputError', message }, text);
  }
});

t.test('finds any time within what was printed for it', async (t) => {
  const isWithin = (time) => {
    const { first, last } = parseTime(homardDate(time, madrid), madrid);
    return first <= time && time <= last && last - first < HOUR_MS + 1000;
  };
  const times = fc.nat(4e6).map((step) => step * 1_000_003);
  t.doesNotThrow(() => fc.assert(fc.property(times, isWithin), { seed: 2, numRuns: 1000 }));
});

t.test('gives a span or an InputError for any mix of the pieces of dates', async (t) => {
  const dates = fc.constantFrom('', '2026-03-02', '0000-1-1', 'mar 2, 9999', '31/');
  const pieces = fc.constantFrom(...'0 1 12 31 2026 - / : . , + t z pm mar'.split(' '), ' ');
  const isHandled = (date, rest) => {
    try {
      const { first, last } = parseTime(date + rest.join(''), madrid);
      return Number.isInteger(first) && first <= last;
    } catch (error) {
      return error.name === 'InputError';
    }
  };
  const property = fc.property(dates, fc.array(pieces), isHandled);
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 3000 }));
});
