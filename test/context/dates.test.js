import fc from 'fast-check';
import t from 'tap';
import { parseDateTime } from '#dist/server/context/dates.js';

t.test('reads each spelling of a time, and one with no zone as UTC', async (t) => {
  for (const [text, iso] of [
    ['2026-03-02', '2026-03-02T00:00:00.000Z'],
    ['2026-03-02T09', '2026-03-02T09:00:00.000Z'],
    ['2026-03-02T0915', '2026-03-02T09:15:00.000Z'],
    ['2026-03-02T09:15:00.5Z', '2026-03-02T09:15:00.500Z'],
    ['2026-03-02T09:15:00.123987', '2026-03-02T09:15:00.123Z'],
    ['2026-03-02T09:15:00+01:30', '2026-03-02T07:45:00.000Z'],
    ['2026-03-02T23:15-0200', '2026-03-03T01:15:00.000Z'],
    ['0099-02-28', '0099-02-28T00:00:00.000Z'],
    ['2024-02-29', '2024-02-29T00:00:00.000Z'],
  ]) {
    t.equal(new Date(parseDateTime(text)).toISOString(), iso, text);
  }
});

t.test('refuses a time that does not exist, or is spelled otherwise', async (t) => {
  const texts = ['', '2026-02-29', '2026-13-01', '2026-03-00', '2026-03-02T24:00', '02/03/2026'];
  texts.push('2026-03-02T', '2026-03-02T09:60', '2026-03-02T09:15+15:00', '1772442900');
  t.strictSame(
    texts.filter((text) => parseDateTime(text) !== undefined),
    [],
  );
});

t.test('reads back any time that it prints', async (t) => {
  const date = fc.date({ min: new Date('0001'), max: new Date('9999'), noInvalidDate: true });
  const readsBack = fc.property(date, (one) => parseDateTime(one.toISOString()) === +one);
  t.doesNotThrow(() => fc.assert(readsBack, { seed: 1 }));
});
