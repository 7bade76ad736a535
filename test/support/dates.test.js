import fc from 'fast-check';
import t from 'tap';
import { homardDate, isoSeconds, MAX_TIME, TimeZone } from '#dist/server/support/dates.js';

const ZONES = ['UTC', 'Europe/Madrid', 'America/St_Johns', 'Australia/Lord_Howe', 'Asia/Kathmandu'];
const madrid = new TimeZone('Europe/Madrid');

t.test('prints noon and midnight as 12, with ASCII spaces', async (t) => {
  const utc = new TimeZone('UTC');
  t.equal(homardDate(Date.UTC(2016, 5, 1, 0, 0, 5, 999), utc), 'Jun 1, 2016 12:00:05 AM');
  t.equal(homardDate(Date.UTC(2016, 8, 21, 12, 10), utc), 'Sep 21, 2016 12:10:00 PM');
});

t.test('prints the same date as Intl in any zone', async (t) => {
  for (const timeZone of ZONES) {
    const zone = new TimeZone(timeZone);
    const day = new Intl.DateTimeFormat('en-US', { timeZone, dateStyle: 'medium' });
    const clock = new Intl.DateTimeFormat('en-US', { timeZone, timeStyle: 'medium' });
    const agrees = (time) =>
      homardDate(time, zone) === `${day.format(time)} ${clock.format(time)}`.replace(/\s/g, ' ');
    const times = fc.integer({ min: -3e6, max: 4e6 }).map((step) => step * 1_000_003);
    t.doesNotThrow(
      () => fc.assert(fc.property(times, agrees), { seed: 1, numRuns: 300 }),
      timeZone,
    );
  }
});

t.test('changes the offset at the very millisecond', async (t) => {
  const change = Date.UTC(2026, 2, 29, 1);
  t.equal(homardDate(change - 1, madrid), 'Mar 29, 2026 1:59:59 AM');
  t.equal(homardDate(change, madrid), 'Mar 29, 2026 3:00:00 AM');
});

t.test('finds both times of a repeated hour, and one for a skipped hour', async (t) => {
  const timesOf = (wall) =>
    madrid.timesOf(Date.parse(`${wall}Z`)).map((time) => isoSeconds(time).slice(11, 16));
  t.strictSame(timesOf('2026-10-25T02:30'), ['00:30', '01:30']);
  t.strictSame(timesOf('2026-10-25T03:00'), ['02:00', '02:00']);
  t.strictSame(timesOf('2026-03-29T01:30'), ['00:30', '00:30']);
  t.strictSame(timesOf('2026-03-29T02:30'), ['01:30', '01:30']);
});

t.test('prints the last time that the store takes', async (t) => {
  t.equal(homardDate(MAX_TIME, madrid), 'Sep 13, 275760 12:00:00 AM');
});

t.test('prints ISO 8601 in whole seconds with a numeric offset', async (t) => {
  t.equal(isoSeconds(Date.UTC(2026, 2, 2, 9, 15, 0, 999)), '2026-03-02T09:15:00+00:00');
});
