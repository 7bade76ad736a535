import fc from 'fast-check';
import t from 'tap';
import { StoredMap } from '#dist/server/faces/perseo/engine/stored-map.js';

const step = fc.tuple(fc.constantFrom('set', 'renew', 'delete'), fc.constantFrom('a', 'b', 'c'));
/** Commits that are under way together, and so succeed or fail together. */
const group = fc.record({ commits: fc.array(fc.array(step)), fails: fc.boolean() });

t.test('holds in memory what is on disk, whichever commits fail', async (t) => {
  const property = fc.property(fc.array(group), (groups) => {
    const map = new StoredMap('', [], { isWeighed: true });
    const disk = new Map();
    let value = 0;
    for (const { commits, fails } of groups) {
      const [changes, undos] = [[], []];
      for (const steps of commits) {
        const own = [];
        const reaction = {
          add: (one) => changes.push(one),
          onFailure: (undo) => own.unshift(undo),
        };
        for (const [verb, key] of steps) {
          if (verb === 'delete') map.delete(key, reaction);
          else map[verb](key, ++value, reaction);
        }
        undos.push(...own);
      }
      if (fails) for (const undo of undos) undo();
      for (const { key, record } of fails ? [] : changes) {
        if (record) disk.set(key, record);
        else disk.delete(key);
      }
      const isSame =
        map.size === disk.size && [...disk].every(([key, one]) => map.get(key) === one);
      if (!isSame || map.weight !== [...disk.values()].join('').length) return false;
    }
    return true;
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 8, numRuns: 2000 }));
});
