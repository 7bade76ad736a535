import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { tempFolder } from '../helpers/basics.js';
import { collect } from '../helpers/store.js';
import { HUMIDITY, registration, TEMPERATURE } from './changes.js';
import { onBoth, openStore, rounds } from './databases.js';

const PATHS = [TEMPERATURE, HUMIDITY];
const ENDPOINTS = ['a', 'b', 'c'];

const time = fc.nat(12);
const target = fc.constantFrom('/1', '/2');
const record = (required, optional = {}) =>
  fc.record(
    { ...required, ...optional },
    { requiredKeys: Object.keys(required), noNullPrototype: true },
  );
const ofKind = (kind, required, optional) =>
  record(
    { kind: fc.constant(kind), endpoint: fc.constantFrom(...ENDPOINTS), ...required },
    optional,
  );
const valueFields = { path: fc.constantFrom(...PATHS), type: fc.constant('INTEGER'), time };
const instances = fc.tuple(fc.nat(2), fc.nat(99)).map(([id, value]) => ({ [id]: value }));
const anyRegistration = fc
  .tuple(fc.nat(99), time)
  .map(([port, at]) => registration('any', { port, registeredAt: at, updatedAt: at }));

const change = fc.oneof(
  {
    weight: 3,
    arbitrary: ofKind('value', { ...valueFields, value: fc.nat(99) }, { arrivedAt: time }),
  },
  {
    weight: 3,
    arbitrary: ofKind(
      'value',
      { ...valueFields, value: instances },
      { partial: fc.constant(true) },
    ),
  },
  ofKind('registered', { registration: anyRegistration }),
  ofKind('updated', { time }, { registration: anyRegistration }),
  ofKind('deregistered', { time }, { reason: fc.constant('expired') }),
  ofKind('event', { time, event: fc.constant('BOOTSTRAP') }),
  ofKind('observation-saved', { observation: record({ target, accept: fc.nat(99) }) }),
  ofKind('observation-removed', { target }),
);
const query = record(
  {},
  { from: time, to: time, descending: fc.boolean(), offset: fc.nat(3), limit: fc.nat(9) },
);
const step = record({
  changes: fc.array(change, { minLength: 1, maxLength: 15, size: 'max' }),
  read: fc.option(fc.constantFrom(...ENDPOINTS), { freq: 2 }),
  query,
});

/** One device, by the plain reading of `db/changes.ts`. */
class Model {
  values = [];
  events = [];
  cache = new Map();
  registered;

  apply(change) {
    const { kind, time, reason } = change;
    const addEvent = (event, at = time) =>
      this.events.push({ event, time: at, ...(reason && { reason }) });
    if (kind === 'value') this.#addValue(change);
    else if (kind === 'event') addEvent(change.event);
    else if (kind === 'registered') {
      this.registered = { registration: change.registration, observations: [] };
      addEvent('REGISTRATION', change.registration.registeredAt);
    } else if (kind === 'deregistered') {
      this.registered = undefined;
      addEvent('DEREGISTRATION');
    } else if (kind === 'updated') {
      const { registered } = this;
      if (registered)
        registered.registration = {
          ...(change.registration ?? registered.registration),
          updatedAt: time,
        };
      addEvent('UPDATED');
    } else if (this.registered) {
      const { observation, target = observation.target } = change;
      const others = this.registered.observations.filter((one) => one.target !== target);
      this.registered.observations = observation ? [...others, observation] : others;
    }
  }

  #addValue({ path, type, value, time, arrivedAt = time, partial }) {
    this.values.push({ path, type, value, time });
    const [cached, cacheTime] = [this.cache.get(path), Math.min(time, arrivedAt)];
    if (cached?.time > cacheTime) return;
    const merged = partial ? { ...cached?.value, ...value } : value;
    this.cache.set(path, { path, type, value: merged, time: cacheTime });
  }

  series = (path) => byTime(this.values.filter((one) => one.path === path));

  moments = () =>
    [...new Set(this.values.map(({ time }) => time))].map((time) => ({
      time,
      values: PATHS.map(
        (path) => this.series(path).findLast((one) => one.time <= time)?.value ?? null,
      ),
    }));
}

const byTime = (rows) => rows.toSorted((a, b) => a.time - b.time);

function select(rows, { from = 0, to = Infinity, descending, offset = 0, limit = Infinity }) {
  const inRange = byTime(rows).filter(({ time }) => time >= from && time <= to);
  return (descending ? inRange.reverse() : inRange).slice(offset, offset + limit);
}

async function compare({ history, devices }, endpoint, model, query) {
  const same = async (result, rows) => deepStrictEqual(await collect(result), select(rows, query));
  for (const path of PATHS) await same(history.values(endpoint, path, query), model.series(path));
  await same(history.moments(endpoint, PATHS, query), model.moments());
  await same(history.events(endpoint, query), model.events);
  deepStrictEqual(
    await devices.latest(endpoint, []),
    PATHS.flatMap((path) => model.cache.get(path) ?? []),
  );
}

const byContent = (rows) =>
  rows.toSorted((a, b) => JSON.stringify(a).localeCompare(JSON.stringify(b)));

onBoth('agrees with a plain model through folds in slices, reads and restarts', async (t) => {
  const limits = record({
    foldAtChanges: fc.constantFrom(1, 20, 60, 1000),
    sliceChanges: fc.integer({ min: 1, max: 6 }),
  });
  const steps = fc.array(step, { minLength: 3, maxLength: 25, size: 'max' });
  const lives = fc.array(steps, { minLength: 3, maxLength: 3 });

  const property = fc.asyncProperty(limits, lives, async (limits, lives) => {
    const options = { dataDir: tempFolder(), ...limits };
    const models = new Map(ENDPOINTS.map((endpoint) => [endpoint, new Model()]));
    for (const steps of lives) {
      const store = await openStore(t, options);
      try {
        const registered = [...models.values()].flatMap((model) => model.registered ?? []);
        deepStrictEqual(
          byContent(await collect(store.devices.registered())),
          byContent(registered),
        );
        for (const [endpoint, model] of models) await compare(store, endpoint, model, {});
        for (const { changes, read, query } of steps) {
          await store.commit(changes);
          for (const change of changes) models.get(change.endpoint).apply(change);
          if (read) await compare(store, read, models.get(read), query);
        }
      } finally {
        await store.close();
      }
    }
  });
  await t.resolves(fc.assert(property, { seed: 7252, numRuns: rounds(8), endOnFailure: true }));
});
