import fc from 'fast-check';
import t from 'tap';
import { Runner, SEEDED } from './queries.js';

const events = (...values) => values.map((a) => ({ a }));
const column = (results, name = 'v') => results.map((result) => result[name]);

t.test('the filter picks what enters a window, and where what is counted', async (t) => {
  const sums = (source) =>
    column(new Runner(`select sum(a) as v from ${source}`).sendAll(events(1, -1, 2, 4)));
  t.strictSame(sums('iotEvent(a > 0)#length(2)'), [1, 3, 6]);
  t.strictSame(sums('iotEvent#length(2) where a > 0'), [1, 2, 6]);
});

t.test('an event leaves a time window when it is as old as the period', async (t) => {
  const runner = new Runner('select count(*) as v from iotEvent.win:time(1 min)');
  const counts = [0, 59_999, 1, 60_000].flatMap((ms) => [...runner.wait(ms), ...runner.send({})]);
  t.strictSame(column(counts), [1, 2, 2, 1]);
});

t.test("a batch gives each group's aggregates, with its newest event, at its end", async (t) => {
  const runner = new Runner(
    'select id, a, avg(a) as v from iotEvent#time_batch(10 sec) group by id having v > 1',
  );
  runner.wait(3000);
  const sent = Object.entries({ x: [1, 5], y: [1] }).flatMap(([id, all]) =>
    all.map((a) => ({ id, a })),
  );
  t.strictSame([...runner.sendAll(sent), ...runner.wait(9999)], []);
  runner.restart();
  t.strictSame(runner.wait(1), [{ id: 'x', a: 5, v: 3 }]);
  t.strictSame(runner.wait(24_000), [], 'an empty batch gives nothing');
  runner.send({ id: 'y', a: 2 });
  t.strictSame(runner.wait(5999), []);
  t.strictSame(runner.wait(1), [{ id: 'y', a: 2, v: 2 }], 'the beat is kept');
});

t.test('a batch whose timer is late ends before the next event enters', async (t) => {
  const runner = new Runner('select sum(a) as v from iotEvent#time_batch(1 sec)');
  runner.send({ a: 1 });
  runner.time += 1500;
  t.strictSame(column([...runner.send({ a: 2 }), ...runner.wait(500)]), [1, 2]);
});

t.test('uni yields its six statistics, which where may test', async (t) => {
  const runner = new Runner(
    'select * from iotEvent.win:length(3).stat:uni(a) where datapoints = 3',
  );
  const spread = { variance: 4, stddev: 2, stddevpa: Math.sqrt(8 / 3) };
  t.strictSame(runner.sendAll(events(2, '4', 6)), [
    { datapoints: 3, total: 12, average: 4, ...spread },
  ]);
});

t.test('a huge value leaves no rounding error behind', async (t) => {
  const runner = new Runner('select sum(a) as v, stddev(a) as s from iotEvent#length(3)');
  t.strictSame(runner.sendAll(events(1e300, 1, 2, 3)).at(-1), { v: 6, s: 1 });
});

t.test('output lets the first or the last of some results through', async (t) => {
  const passed = (clause) =>
    column(
      new Runner(`select a as v from iotEvent ${clause}`).sendAll(events(1, 2, 3, 4, 5, 6, 7)),
    );
  t.strictSame(passed('output first every 3 events'), [1, 4, 7]);
  t.strictSame(passed('output last every 3 events'), [3, 6]);
  t.strictSame(passed('group by a % 2 output last every 2 events'), [3, 4, 7]);
});

t.test('output by time holds across a restart', async (t) => {
  function steps(keeps) {
    const runner = new Runner(`select a as v from iotEvent output ${keeps} every 1 min`);
    const early = runner.sendAll(events(1, 2));
    runner.restart();
    const later = [
      runner.wait(59_999),
      runner.send({ a: 3 }),
      runner.wait(1),
      runner.send({ a: 4 }),
    ];
    return [early, ...later].map((results) => column(results));
  }
  t.strictSame(steps('first'), [[1], [], [], [], [4]]);
  t.strictSame(steps('last'), [[], [], [], [3], []]);
});

t.test('a window keeps its newest 10,000 events, in a size that is not theirs', async (t) => {
  const runner = new Runner(
    'select count(distinct text) as n, min(a) as v from iotEvent#time(1 day) group by long',
  );
  const long = 'x'.repeat(500);
  const sent = Array.from({ length: 10_050 }, (_, a) => ({ a, long, text: long + a }));
  t.strictSame(runner.sendAll(sent).at(-1), { n: 10_000, v: 50 });
  t.equal(runner.stored.size, 10_000);
  t.ok([...runner.stored.values()].every((json) => json.length < 100));
});

t.test('output ends its oldest stretch early when 10,000 groups wait', async (t) => {
  const runner = new Runner('select a as v from iotEvent group by a output last every 1 day');
  t.strictSame(column(runner.sendAll(events(...Array(10_002).keys()))), [0, 1]);
  t.equal(runner.stored.size, 10_000);
});

t.test('an event that a batch has no room for is refused, and the batch stays', async (t) => {
  const runner = new Runner('select a, text from iotEvent#time_batch(1 sec) group by a');
  const text = 'x'.repeat(1_500_000);
  runner.sendAll([1, 2].map((a) => ({ a, text })));
  t.throws(() => runner.send({ a: 3, text }), /left out: the rule may hold 4000000 characters/);
  t.strictSame(column(runner.wait(1000), 'a'), [1, 2]);
});

t.test('a group that cannot be judged leaves the rest of its batch alone', async (t) => {
  const runner = new Runner(
    'select a from iotEvent#length_batch(2) group by a having text regexp "x{1,200}"',
  );
  runner.send({ a: 1, text: 'x'.repeat(200_000) });
  t.throws(() => runner.send({ a: 2, text: 'x' }), { message: /can search/, results: [{ a: 2 }] });
});

t.test('a version of a rule that comes back sees what its successor took', async (t) => {
  const runner = new Runner('select sum(a) as v from iotEvent#length(3)');
  runner.send({ a: 1 });
  const first = runner.replaceRun();
  runner.send({ a: 2 });
  runner.replaceRun(first);
  t.strictSame(column(runner.sendAll(events(4, 8))), [7, 14]);
});

function recomputed(group) {
  const values = group.map(({ a }) => a).filter((a) => a !== null);
  const numbers = values.map(Number).filter(Number.isFinite);
  const total = (some) => some.reduce((sum, one) => sum + one, 0);
  const mean = total(numbers) / numbers.length;
  const squares = total(numbers.map((one) => (one - mean) ** 2));
  const ifAny = (value) => (numbers.length > 0 ? value : null);
  return {
    g: group[0].g,
    a: group.at(-1).a,
    'count(*)': group.length,
    'count(a)': values.length,
    'count(distinct a)': new Set(values).size,
    'sum(a)': ifAny(total(numbers)),
    'sum(distinct a)': ifAny(total([...new Set(numbers)])),
    'avg(a)': ifAny(mean),
    'min(a)': ifAny(Math.min(...numbers)),
    'max(a)': ifAny(Math.max(...numbers)),
    'stddev(a)': numbers.length > 1 ? Math.sqrt(squares / (numbers.length - 1)) : null,
  };
}

/** Keeps whole events, and works everything out anew. */
function naiveResults(kind, size, steps) {
  let [kept, time, batchEnd] = [[], 0, undefined];
  const results = [];
  const groupOf = (g) => kept.filter((one) => one.isCounted && one.g === g);
  function endBatch() {
    const names = new Set(kept.filter((one) => one.isCounted).map(({ g }) => g));
    results.push(...[...names].map((g) => recomputed(groupOf(g))));
    kept = [];
  }
  for (const { event, waitMs, mishap } of steps) {
    for (time += waitMs; batchEnd <= time; batchEnd += size) endBatch();
    if (mishap === 'failure') continue;
    kept.push({ ...event, time });
    if (kind === 'time_batch') batchEnd ??= time + size;
    if (kind === 'length_batch' && kept.length === size) endBatch();
    if (kind === 'length') kept = kept.slice(-size);
    if (kind === 'time') kept = kept.filter((one) => one.time > time - size);
    if (!kind.endsWith('batch') && event.isCounted) results.push(recomputed(groupOf(event.g)));
  }
  return results;
}

t.test('aggregates equal a recomputation, through restarts and failed commits', async (t) => {
  const step = fc.record({
    event: fc.record({
      a: fc.oneof(
        fc.integer({ min: -3, max: 3 }),
        fc.integer({ min: -1e4, max: 1e4 }).map((n) => n / 10),
        fc.constantFrom(null, '2', 'off'),
      ),
      g: fc.constantFrom('x', 'x', 'x', 'a/b', null),
      isCounted: fc.constantFrom(true, true, true, false),
    }),
    waitMs: fc.nat(3),
    mishap: fc.constantFrom('restart', 'failure', ...Array(8).fill('none')),
  });
  const names = Object.keys(recomputed([{}]));
  const isNear = (a, b) => a === b || (a !== null && b !== null && Math.abs(a - b) < 1e-9);
  let compared = 0;
  function check(kind, size, steps) {
    const window = `${kind}(${size}${kind.startsWith('time') ? ' msec' : ''})`;
    const runner = new Runner(`select ${names} from iotEvent#${window} where isCounted group by g`);
    const results = steps.flatMap(({ event, waitMs, mishap }) => {
      if (mishap === 'restart') runner.restart();
      const due = runner.wait(waitMs);
      const arrived = runner.send(event, { fails: mishap === 'failure' });
      return mishap === 'failure' ? due : [...due, ...arrived];
    });
    const expected = naiveResults(kind, size, steps);
    compared += expected.length;
    const isSame = (one, at) => names.every((name) => isNear(one[name], results[at][name]));
    return results.length === expected.length && expected.every(isSame);
  }
  const kinds = fc.constantFrom('length', 'length_batch', 'time', 'time_batch');
  const steps = fc.array(step, { maxLength: 60, size: 'max' });
  fc.assert(fc.property(kinds, fc.integer({ min: 1, max: 25 }), steps, check), SEEDED);
  t.ok(compared > 3000);
});
