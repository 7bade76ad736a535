import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { entityAfter } from '#dist/db/context-records.js';
import { tempFolder } from '../helpers/basics.js';
import { collect } from '../helpers/store.js';
import { entityKey, sampled, seriesKey } from './changes.js';
import { onBoth, openStore, rounds } from './databases.js';
import { sampleValues } from './inspect.js';

const KEYS = [
  entityKey('a'),
  entityKey('a', { type: 'Lamp' }),
  entityKey('a', { servicePath: '/水' }),
  entityKey('a', { service: 'farm' }),
  entityKey('b'.repeat(200)),
];
const NAMES = ['level', 'TimeInstant', '__proto__'];
const SERIES = KEYS.flatMap((key) => NAMES.map((attribute) => ({ ...key, attribute })));

const record = (fields, requiredKeys = Object.keys(fields)) =>
  fc.record(fields, { requiredKeys, noNullPrototype: true });
const few = (item) => fc.array(item, { maxLength: 3 });
const asJson = (value) => JSON.parse(JSON.stringify(value));
const iso = (time) => new Date(time).toISOString();

const time = fc.integer({ min: -3, max: 6 });
const name = fc.constantFrom(...NAMES);
const key = fc.constantFrom(...KEYS);
const value = fc.oneof(time, time.map(iso), fc.jsonValue({ maxDepth: 2 }).map(asJson));
const named = { name, type: fc.constantFrom('Number', 'Text', '7', 'Größe'), value };
const attribute = record({
  ...named,
  metadata: few(record(named)),
  createdAt: time,
  modifiedAt: time,
});
const kind = fc.constant;
const saved = { key, rank: fc.maxSafeNat(), time, saved: few(attribute), removed: few(name) };
const change = fc.oneof(
  { weight: 4, arbitrary: record({ kind: kind('entity-saved'), ...saved }) },
  record({ kind: kind('entity-removed'), key }),
  {
    weight: 4,
    arbitrary: record({ kind: kind('samples'), key, samples: few(record({ ...named, time })) }),
  },
);
const step = record({
  changes: fc.array(change, { minLength: 1, maxLength: 12, size: 'max' }),
  series: fc.constantFrom(...SERIES),
  query: record(
    { from: time, to: time, descending: fc.boolean(), offset: fc.nat(3), limit: fc.nat(9) },
    [],
  ),
  filterBy: fc.subarray(['id', 'type', 'servicePath', 'attribute']),
  removes: fc.boolean(),
});

const textOf = ({ service, type, id, servicePath, attribute }) =>
  [service, type, id, servicePath, attribute].join('\0');
const byKey = (a, b) => (textOf(a) < textOf(b) ? -1 : 1);

class Model {
  entities = new Map();
  samples = new Map();

  apply(change) {
    const { key } = change;
    if (change.kind !== 'samples') {
      this.entities.set(textOf(key), entityAfter(this.entities.get(textOf(key)), change));
      return;
    }
    for (const sample of change.samples) {
      const series = textOf({ ...key, attribute: sample.name });
      this.samples.set(series, [...(this.samples.get(series) ?? []), sample]);
    }
  }

  within(series, { from = -Infinity, to = Infinity }) {
    const all = this.samples.get(textOf(series)) ?? [];
    return all.filter(({ time }) => time >= from && time <= to).sort((a, b) => a.time - b.time);
  }

  remove(series, gone) {
    const all = this.samples.get(textOf(series));
    if (all)
      this.samples.set(
        textOf(series),
        all.filter((one) => !gone.includes(one)),
      );
  }
}

async function check({ context }, model, { series, query, filterBy, removes }) {
  const entities = (await collect(context.entities())).sort(byKey);
  deepStrictEqual(entities, [...model.entities.values()].filter(Boolean).sort(byKey));

  const fields = ['service', ...filterBy];
  const filter = Object.fromEntries(fields.map((field) => [field, series[field]]));
  const isListed = (one) =>
    model.samples.has(textOf(one)) && fields.every((field) => one[field] === series[field]);
  deepStrictEqual(await collect(context.series(filter)), SERIES.filter(isListed).sort(byKey));

  const within = model.within(series, query);
  if (removes) {
    deepStrictEqual(await context.removeSamples([series], query), within.length);
    return model.remove(series, within);
  }
  const page = (query.descending ? within.reverse() : within).slice(query.offset);
  deepStrictEqual(await collect(context.samples(series, query)), page.slice(0, query.limit));
  deepStrictEqual(await context.countSamples(series, query), within.length);
}

onBoth('agrees with a model through commits, folds, removals and restarts', async (t) => {
  const [dataDir, model] = [tempFolder(), new Model()];
  const limits = [5, 1e6, 40, 1e6, 1, 25, 1e6, 90];
  for (const [seed, foldAtChanges] of limits.slice(0, rounds(limits.length)).entries()) {
    const store = await openStore(t, { dataDir, foldAtChanges, sliceChanges: 1 + (seed % 3) });
    const steps = fc.sample(step, { seed, numRuns: 40 });
    for (const { changes, ...asked } of steps) {
      await check(store, model, asked);
      await store.commit(changes);
      changes.forEach((change) => model.apply(change));
    }
    await store.close();
  }
  const store = await openStore(t, { dataDir });
  for (const series of SERIES) {
    t.strictSame(await collect(store.context.samples(series, {})), model.within(series, {}));
  }
});

onBoth('gives each value back as it was given', async (t) => {
  const sample = (arbitrary) => fc.sample(arbitrary, { seed: 3, numRuns: 600 });
  const values = [
    ...[25, '25', '', true, 'true', null, 'null', [], { a: [1, '\udc00'] }, 2 ** 63, 5e-324],
    ...['\ud800', 'a\0b', 'Number', 'x'.repeat(127), 'x'.repeat(128), 'ÿ', '\u0100'],
    ...['2026-02-30T00:00:00.000Z', '2026-03-02T24:00:00.000Z', iso(-1), iso(8.64e15)],
    ...sample(fc.double({ noNaN: true, noDefaultInfinity: true })).map(asJson),
    ...sample(fc.string({ unit: 'binary' })),
    ...sample(fc.nat(2e8).map(iso)),
  ];
  const store = await openStore(t);
  await store.commit(values.map((value) => sampled(seriesKey('a'), 5, value)));
  t.strictSame(await sampleValues(store, seriesKey('a')), values);

  const times = [-8.64e15, -1, 0, 0.5, 253_402_300_799_999, 8.64e15];
  await store.commit(times.map((time) => sampled(seriesKey('b'), time, iso(time), 'DateTime')));
  t.strictSame(
    await collect(store.context.samples(seriesKey('b'), {})),
    times.map((time) => ({ name: 'level', type: 'DateTime', value: iso(time), time })),
  );
});
