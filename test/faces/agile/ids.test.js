import fc from 'fast-check';
import t from 'tap';
import { deviceIdOf, endpointOf } from '#dist/server/faces/agile/devices/ids.js';

t.test('spells each other byte of a name in hex', async (t) => {
  t.same(['spot-1', 'a_b', 'é'].map(deviceIdOf), ['lwm2mspot_2d1', 'lwm2ma_5fb', 'lwm2m_c3_a9']);
});

t.test('gives every name an id that fits a D-Bus path, and leads back to it', async (t) => {
  const isReversible = (name) =>
    /^\w+$/.test(deviceIdOf(name)) && endpointOf(deviceIdOf(name)) === name;
  const names = fc.string({ unit: 'binary', minLength: 1 });
  t.doesNotThrow(() => fc.assert(fc.property(names, isReversible), { seed: 1 }));
});

t.test('takes no second spelling of an id', async (t) => {
  for (const id of ['lwm2m', 'spot', 'lwm2m_61', 'lwm2ma_2D', 'lwm2ma_', 'lwm2m_ff', 'lwm2ma-b'])
    t.equal(endpointOf(id), undefined, id);
});
