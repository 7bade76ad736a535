import fc from 'fast-check';
import t from 'tap';
import {
  colorIn,
  colorText,
  levelOf,
  percentOf,
} from '#dist/server/faces/agile/shield/led-settings.js';
import { ggaFields, rmcFields } from '#dist/server/faces/agile/shield/nmea.js';
import { inShieldUnit } from '#dist/server/faces/agile/shield/units.js';

const SEEDED = { seed: 9, numRuns: 500 };

function placeOf(latitude, longitude) {
  const fields = ggaFields({ latitude, longitude });
  return [fields.latitude, fields.latitudeDir, fields.longitude, fields.longitudeDir].join();
}

t.test('writes degrees and minutes, and carries a minute that rounds up to 60', async (t) => {
  t.equal(placeOf(48.1173, 11.516667), '4807.0380,N,01131.0000,E');
  t.equal(placeOf(-5.05, -0.5), '0503.0000,S,00030.0000,W');
  t.equal(placeOf(9.9999999, -99.9999999), '1000.0000,N,10000.0000,W');
  t.equal(placeOf(9.999999, 0.1666666), '0959.9999,N,00010.0000,E');
  t.equal(placeOf(-90, 180), '9000.0000,S,18000.0000,E');
  t.equal(placeOf(-1e-9, -0), '0000.0000,N,00000.0000,E');
});

t.test('any longitude reads back to half of its last digit', async (t) => {
  const nearWhole = fc
    .tuple(fc.integer({ min: -179, max: 179 }), fc.integer({ min: -20, max: 20 }))
    .map(([whole, offset]) => whole + offset / 1e7);
  const any = fc.integer({ min: -180e7, max: 180e7 }).map((steps) => steps / 1e7);
  const readsBack = fc.property(fc.oneof(nearWhole, any), (degrees) => {
    const { longitude, longitudeDir } = rmcFields({ latitude: 0, longitude: degrees });
    const [, whole, minutes] = /^(\d{3})([0-5]\d\.\d{4})$/.exec(longitude);
    const back = (Number(whole) + minutes / 60) * (longitudeDir === 'W' ? -1 : 1);
    return Math.abs(back - degrees) <= 0.0000501 / 60;
  });
  t.doesNotThrow(() => fc.assert(readsBack, SEEDED));
});

t.test('keeps the last moment of a day on that day, and a zero unsigned', async (t) => {
  const time = Date.parse('2009-12-31T23:59:59.999Z');
  const position = { latitude: 0, longitude: 0, time, altitudeMetres: -0.01, metresPerSecond: 0 };
  t.has(rmcFields(position), { utc: '235959.99', date: '311209' });
  t.equal(rmcFields(position).spkn, '0.00');
  t.equal(ggaFields(position).altitude, '0.0');
});

t.test('converts the units that it knows, in any letter case, and no other', async (t) => {
  for (const [quantity, value, unit, expected] of [
    ['temperature', 21.5, 'Cel', 21.5],
    ['temperature', 21.5, '', 21.5],
    ['temperature', 300, 'K', 26.85],
    ['temperature', 98.6, 'Far', 37],
    ['temperature', -40, ' °F', -40],
    ['humidity', 40, '%RH', 40],
    ['pressure', 1013.25, 'hPa', 101_325],
    ['pressure', 1013.2, 'MBAR', 101_320],
    ['pressure', 101.3, 'kPa', 101_300],
    ['pressure', 1.013, 'bar', 101_300],
    ['pressure', 14.7, 'psi', undefined],
    ['temperature', 20, 'hPa', undefined],
    ['humidity', 9, 'g/m3', undefined],
  ]) {
    t.equal(inShieldUnit(quantity, value, unit), expected, `${value} ${unit}`);
  }
});

t.test('a brightness comes back within 2 of 255, and only 0 is dark', async (t) => {
  const levels = Array.from({ length: 256 }, (_, level) => level);
  t.same(
    levels.filter((level) => !(Math.abs(levelOf(percentOf(level)) - level) <= 2)),
    [],
  );
  t.same(
    levels.filter((level) => percentOf(level) === 0),
    [0],
  );
  t.strictSame([percentOf(255), levelOf(101), levelOf(-1)], [100, undefined, undefined]);
});

t.test('reads a colour with or without its sign, in any letter case', async (t) => {
  t.equal(colorText([255, 10, 0]), '#FF0A00');
  t.strictSame(['#ff0a00', 'FF0A00'].map(colorIn), [
    [255, 10, 0],
    [255, 10, 0],
  ]);
  t.strictSame(['red', '#F00', ''].map(colorIn), [undefined, undefined, undefined]);
});
