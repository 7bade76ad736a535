import fc from 'fast-check';
import { RE2JS } from 're2js';
import t from 'tap';
import { patternSize } from '#dist/server/context/pattern-size.js';
import { compilePattern } from '#dist/server/context/pattern.js';
import { compileSelectors } from '#dist/server/context/selector.js';
import { isTaken, refusal, SEEDED } from './filters/entities.js';

const joined = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { maxLength }).map((some) => some.join(''));

t.test('a pattern matches as RegExp does, in part or whole, on each of its paths', async (t) => {
  const patterns = joined(['a', 'b', '-', '.*', '.', '\\.', '\\$', '^', '$', '|', 'a+', '(ab)'], 5);
  const check = (pattern, text, isWhole) =>
    compilePattern(pattern, 'p', { isWhole })(text) ===
    new RegExp(isWhole ? `^(?:${pattern})$` : pattern, 's').test(text);
  const property = fc.property(patterns, joined([...'ab-.$\n'], 4), fc.boolean(), check);
  t.doesNotThrow(() => fc.assert(property, { ...SEEDED, numRuns: 3000 }));
});

t.test('the size that is told from the text is near enough to that of the program', async (t) => {
  const pieces = String.raw`a ( ( ) ) (?: (?i) | * ? {9} {2,9} {9,} [)] []{] [[:alpha:](] \) \Q(a\E \Q\E \pL`;
  let compiled = 0;
  const check = (pattern) => {
    if (!isTaken(() => compilePattern(pattern, 'p'))) return true;
    compiled++;
    return RE2JS.compile(pattern).programSize() <= 2 * patternSize(pattern) + 3;
  };
  fc.assert(fc.property(joined(pieces.split(' '), 9), check), { ...SEEDED, numRuns: 3000 });
  t.ok(compiled > 300);
});

t.test('a pattern that is large when written out is refused', async (t) => {
  for (const pattern of [
    '.{1000}'.repeat(140),
    `(${'ab'.repeat(400)}){1000}`,
    '((a{10}){10}b){10}',
    '(abc)(?i){999}',
    '^\\pL{0,400}$',
    `(?i)${'[b-\\x{ffff}]'.repeat(6)}`,
    `a${'{99999999999999999999}'.repeat(40)}`,
  ]) {
    t.throws(() => compilePattern(pattern, 'p'), refusal('p is too large'), pattern.slice(0, 30));
  }
  t.throws(() => compilePattern('a'.repeat(1025), 'p'), refusal('1024 characters'));
  t.throws(() => compilePattern('(a)\\1', 'p'), refusal('Invalid regex for p'));
  t.ok(compilePattern('^[\\w:-]{1,256}$', 'p')('urn:a-1'));
});

t.test('the patterns of one list share the limit, of which plain ones take nothing', async (t) => {
  const selectors = (start) => Array.from({ length: 200 }, (_, at) => ({ idPattern: start + at }));
  t.throws(() => compileSelectors(selectors('^Room[0-9]+')), refusal('too large'));
  t.ok(compileSelectors(selectors('^Room'))({ id: 'Room7', type: 'Room' }));
});

t.test('nested repeats get through a megabyte', async (t) => {
  const matches = compilePattern('^(a+)+$', 'p');
  t.notOk(matches(`${'a'.repeat(1_000_000)}!`));
  t.ok(matches('a'.repeat(1_000_000)));
});

t.test('a text too long for its pattern is refused', async (t) => {
  const [fitting, long] = [20_000, 20_001].map((length) => 'a'.repeat(length));
  t.ok(compilePattern('a{500}', 'p')(fitting));
  t.throws(
    () => compilePattern('a{500}', 'p')(long),
    refusal('p can search 20000 characters', 413),
  );
});
