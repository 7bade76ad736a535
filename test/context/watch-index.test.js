import fc from 'fast-check';
import t from 'tap';
import { compileSelectors } from '#dist/server/context/selector.js';
import { WatchIndex } from '#dist/server/context/subscriptions/watch-index.js';
import { coversPath } from '#dist/server/context/tenancy.js';

const joined = (pieces, maxLength) =>
  fc.array(fc.constantFrom(...pieces), { minLength: 1, maxLength }).map((all) => all.join(''));

function isValid(idPattern) {
  try {
    return !!compileSelectors([{ idPattern }]);
  } catch {
    return false;
  }
}

const SYNTAX = [
  ...'aaabb^^$|*?+.()-',
  '.*',
  '\\.',
  '{0}',
  '[ab]',
  '(?i)',
  '\\Q\\E',
  '(a|b)',
  '\\d',
];
const pattern = joined(SYNTAX, 5).filter(isValid);
const name = joined([...'aabb.A1-'], 4);

function agreesWithATestOfEach(subscriptions, steps) {
  const index = new WatchIndex();
  const all = subscriptions.map((one, id) => ({ ...one, id }));
  const present = new Set();
  return steps.every(({ toggled, entity, changed }) => {
    const one = all[toggled % all.length];
    if (present.delete(one)) index.delete(one);
    else index.add(present.add(one) && one);
    const wanted = [...present].filter(
      ({ service, servicePath, subject: { entities, watched } }) =>
        service === entity.service &&
        coversPath(servicePath, entity.servicePath) &&
        compileSelectors(entities)(entity) &&
        (watched.length === 0 || watched.some((name) => changed.includes(name))),
    );
    const attributes = changed.map((name) => ({ name }));
    const found = index.watchers(entity, attributes) ?? new Set();
    return found.size === wanted.length && wanted.every(({ id }) => found.has(id));
  });
}

t.test('the index finds what a test of each would, as subscriptions come and go', async (t) => {
  const few = fc.constantFrom('a', 'ab', 'ba');
  const attributes = fc.subarray(['x', 'y']);
  const service = fc.constantFrom('one', 'one', 'two');
  const either = (key) =>
    fc.oneof(fc.record({ [key]: few }), fc.record({ [`${key}Pattern`]: pattern }));
  const selector = fc
    .tuple(either('id'), fc.option(either('type'), { freq: 2 }))
    .map(([id, type]) => ({ ...id, ...type }));
  const subscription = fc.record({
    service,
    servicePath: fc.constantFrom('/#', '/#', '/', '/a', '/a/#'),
    subject: fc.record({
      entities: fc.array(selector, { minLength: 1, maxLength: 3 }),
      watched: attributes,
    }),
  });
  const servicePath = fc.constantFrom('/', '/a', '/ab', '/a/b');
  const entity = fc.record({ service, servicePath, id: few, type: few });
  const step = fc.record({ toggled: fc.nat(20), entity, changed: attributes });
  const property = fc.property(
    fc.array(subscription, { minLength: 5, maxLength: 10 }),
    fc.array(step, { minLength: 40, maxLength: 40 }),
    agreesWithATestOfEach,
  );
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 60 }));
});

t.test("a pattern's literal start never hides a match", async (t) => {
  function check(idPattern, ids) {
    const [place, entities] = [{ service: 's', servicePath: '/' }, [{ idPattern }]];
    const index = new WatchIndex();
    index.add({ id: 1, ...place, subject: { entities, watched: [] } });
    const matches = compileSelectors(entities);
    const all = ids.map((id) => ({ ...place, id, type: 'T' }));
    return all.every((entity) => !!index.watchers(entity, []) === matches(entity));
  }
  const property = fc.property(pattern, fc.array(name, { minLength: 10 }), check);
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 1000 }));
});
