import fc from 'fast-check';
import t from 'tap';
import { matchesGlob } from '#dist/server/support/glob.js';

t.test('a glob matches as the regular expression that it stands for', async (t) => {
  const text = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 8 });
  const property = fc.property(
    text('a', 'b', '🦐', '*', '?'),
    text('a', 'b', '🦐', '*'),
    (glob, name) => {
      const pattern = new RegExp(`^${glob.replaceAll('*', '.*').replaceAll('?', '.')}$`, 'u');
      return matchesGlob(glob, name) === pattern.test(name);
    },
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 3000 }));
  t.notOk(matchesGlob('a.c', 'abc'), 'other signs stand for themselves');
  t.notOk(matchesGlob(`${'*a'.repeat(60)}b`, 'a'.repeat(255)), 'many stars end at once');
});
