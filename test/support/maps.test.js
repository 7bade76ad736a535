import fc from 'fast-check';
import t from 'tap';
import { BusyMap } from '#dist/server/support/busy-map.js';
import { FleetIndex, TEXT_KEYS } from '#dist/server/support/fleet-index.js';

const steps = fc.array(fc.tuple(fc.boolean(), fc.nat(300).map(String)), {
  minLength: 2000,
  maxLength: 3000,
});
const keysOf = (items) =>
  [...items]
    .map(({ key }) => key)
    .sort()
    .join();

function agreesWithMap(t, open) {
  const property = fc.property(steps, (all) => {
    const [{ table, put, items }, model] = [open(), new Map()];
    const agreed = all.every(([adds, key]) => {
      if (table.get(key) !== model.get(key)) return false;
      if (adds) put(model.set(key, { key }).get(key));
      else for (const one of [table, model]) one.delete(key);
      return table.size === model.size;
    });
    return agreed && keysOf(items()) === keysOf(model.values());
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 3, numRuns: 30 }));
}

t.test('a fleet index agrees with a map as it grows and loses items', async (t) => {
  agreesWithMap(t, () => {
    const table = new FleetIndex(TEXT_KEYS, ({ key }) => key);
    return { table, put: (item) => table.put(item), items: () => table.all() };
  });
});

t.test('a busy map agrees with a map through its renewals', async (t) => {
  agreesWithMap(t, () => {
    const table = new BusyMap();
    return { table, put: (item) => table.set(item.key, item), items: () => table.values() };
  });
});
